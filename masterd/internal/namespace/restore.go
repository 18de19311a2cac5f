package namespace

import (
	"cmp"
	"errors"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
)

// A backup catches some files in mid-air, and the cluster has gone on with them since.

// abandonRestoredDrafts frees their names, under which the under-store may have the finished files.
func (n *Namespace) abandonRestoredDrafts() error {
	for id, err := range n.State.Drafts() {
		if err == nil && !n.cluster.Issued(id) {
			err = n.Abandon(n.term, system, id)
		}
		if err != nil && !errors.Is(err, errs.Full) { // then its lease will lapse
			return err
		}
	}
	return nil
}

// CheckingRestore reports whether a block that no worker guards still says something of its file.
// Meanwhile none may be given a guard.
func (n *Namespace) CheckingRestore() bool {
	return len(n.cluster.Earlier) > 0 && !n.restoreChecked.Load()
}

// adoptRestoredPersists finds the files that were persisted after the backup. Until it has,
// none of the backup's is persisted, which might replace something newer.
func (n *Namespace) adoptRestoredPersists() {
	for backoff.Sleep(n.term, 100*time.Millisecond) {
		if n.Settling() {
			continue
		}
		var failure error
		for id, err := range n.State.AwaitingPersist(0) {
			// A worker gives up its guard only once the block is persisted.
			if err == nil && !n.cluster.Issued(id) && !n.Guarded(id) {
				err = n.adoptPersisted(id)
			}
			failure = cmp.Or(failure, err)
		}
		if failure == nil {
			n.restoreChecked.Store(true)
			return
		}
		n.Log.Warn("cannot tell yet which of the backup's files were persisted after it", "error", failure)
		backoff.Sleep(n.term, 10*time.Second)
	}
}

func (n *Namespace) adoptPersisted(contentID int64) error {
	t, err := n.lockContent(n.term, system, contentID)
	if errors.Is(err, errs.NotFound) || errors.Is(err, errs.LeaseLost) {
		return nil
	} else if err != nil {
		return err
	}
	defer t.unlock()
	file := t.trails[0].Found()
	p, err := n.placeOf(t.trails[0])
	if err != nil || file.ContentID() != contentID || !file.AwaitsPersist() {
		return err
	}
	// What is older is the content that was to be replaced. Some stores have only whole seconds.
	info, err := p.stat(n.term)
	if err != nil || info == nil || info.Dir || info.Modified.Unix() < time.UnixMilli(file.ModifiedMs).Unix()-1 {
		return err
	}
	if err := t.persistAncestors(0); err != nil {
		return err
	}
	after := clone(file)
	n.adoptContent(after, *info, false)
	after.InUfs, after.UfsAttrs, after.Expiry = true, fingerprint(*info), file.Expiry
	return t.execute(nil, &record.Change{Quiet: true, Edits: []*record.Edit{{Before: file, After: after}}})
}
