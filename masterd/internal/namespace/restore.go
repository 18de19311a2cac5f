package namespace

import (
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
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

// doubts are the backup's contents that await a persist, and may have had it since. A worker
// gives up its guard only once a block is persisted, so these are the ones without a guard.
type doubts struct {
	listed atomic.Bool
	why    sync.Map // of string, by content id
}

const (
	doubtUnchecked = "it is from a backup, and waits until the master has seen whether it was persisted since"
	doubtReplaced  = "it is from a backup, and the under-store has a later file of another length; " +
		"keep that one with fs rm --alluxioOnly, or start the worker that has this one's only copy, which may then replace it"
	doubtInterval = 10 * time.Second
)

// ListingDoubts reports whether it is too early to tell which contents are in Doubt.
func (n *Namespace) ListingDoubts() bool {
	return len(n.cluster.Earlier) > 0 && !n.doubts.listed.Load()
}

// Doubt says why a content must neither be persisted, which might replace something newer,
// nor be given a guard, which would hide that. For most it returns "".
func (n *Namespace) Doubt(contentID int64) string {
	if n.cluster.Issued(contentID) {
		return ""
	}
	if n.ListingDoubts() {
		return doubtUnchecked
	}
	stored, _ := n.doubts.why.Load(contentID)
	why, _ := stored.(string)
	return why
}

// resolveDoubts finds the files that were persisted after the backup.
func (n *Namespace) resolveDoubts() {
	for !n.doubts.listed.Load() && backoff.Sleep(n.term, 100*time.Millisecond) {
		if n.Settling() {
			continue
		}
		if err := n.listDoubts(); err != nil {
			n.Log.Warn("cannot list the backup's unpersisted files", "error", err)
			backoff.Sleep(n.term, doubtInterval)
		}
	}
	for n.checkDoubts() > 0 && backoff.Sleep(n.term, doubtInterval) { //nolint:revive // the condition does the work
	}
}

func (n *Namespace) listDoubts() error {
	for id, err := range n.State.AwaitingPersist(0) {
		if err != nil {
			return err
		}
		if !n.cluster.Issued(id) && !n.Guarded(id) {
			n.doubts.why.Store(id, doubtUnchecked)
		}
	}
	n.doubts.listed.Store(true)
	return nil
}

// checkDoubts asks a store that fails only once, so that it holds up no other. It goes in a
// new order each time, or one file that always fails would hold up the rest of its store.
func (n *Namespace) checkDoubts() (left int) {
	var ids []int64
	for id := range n.doubts.why.Range {
		ids = append(ids, id.(int64))
	}
	rand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	failing := map[int64]bool{}
	for _, id := range ids {
		why := doubtUnchecked
		file, err := n.State.Holder(id)
		switch {
		case n.term.Err() != nil:
			return 0
		case err != nil:
		case file.ContentID() != id || n.Guarded(id):
			why = ""
		case !failing[file.MountID()]:
			if why, err = n.adoptPersisted(id); err != nil {
				why, failing[file.MountID()] = doubtUnchecked, true
			}
		}
		if err != nil {
			n.Log.Warn("cannot tell yet whether a file of the backup was persisted after it", "content", id, "error", err)
		}
		if why != "" {
			n.doubts.why.Store(id, why)
			left++
		} else {
			n.doubts.why.Delete(id)
			n.Cleared(id)
		}
	}
	return left
}

// adoptPersisted takes the under-store's file if that looks like the content. It drops the
// content's blocks, and a worker that is late may have the only ones, so a doubt stands.
func (n *Namespace) adoptPersisted(contentID int64) (doubt string, _ error) {
	t, err := n.lockContent(n.term, system, contentID)
	if errors.Is(err, errs.NotFound) || errors.Is(err, errs.LeaseLost) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	defer t.unlock()
	file := t.trails[0].Found()
	p, err := n.placeOf(t.trails[0])
	if err != nil || file.ContentID() != contentID || !file.AwaitsPersist() {
		return "", err
	}
	info, err := p.stat(n.term)
	switch {
	case err != nil || info == nil || info.Dir || n.Guarded(contentID):
		return "", err
	case info.Version == file.Content.GetReplaces(), info.Modified.Unix() < time.UnixMilli(file.ModifiedMs).Unix()-1:
		return "", nil // it is what was to be replaced; some stores have only whole seconds
	case info.Length != file.Content.Length && file.Content.Length > 0:
		return doubtReplaced, nil
	}
	if err := t.persistAncestors(0); err != nil {
		return "", err
	}
	after := clone(file)
	n.adoptContent(after, *info, false)
	after.InUfs, after.UfsAttrs, after.Expiry = true, fingerprint(*info), file.Expiry
	return "", t.execute(nil, &record.Change{Quiet: true, Edits: []*record.Edit{{Before: file, After: after}}})
}
