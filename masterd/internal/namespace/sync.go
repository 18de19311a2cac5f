package namespace

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

// NeedsSync has the next call on a path, and on each below it, compare it with the
// under-store. The mark lasts as long as the term.
func (n *Namespace) NeedsSync(caller Caller, p string) error {
	_, err := n.walk(caller, p)
	if err == nil {
		n.stale.add(p)
	}
	return err
}

// walkInSync first brings what is known of a path into line, if that is due. It
// returns since when the caller wants that, or zero.
func (n *Namespace) walkInSync(ctx context.Context, caller Caller, p string) (trail state.Trail, since time.Time, err error) {
	since = later(caller.Since, n.stale.over(p))
	if trail, err = n.walk(caller, p); err != nil || since.IsZero() {
		return trail, since, err
	}
	// The last inode, and on the way any directory that the under-store may have got.
	for depth := 1; depth < len(trail.Inodes); depth++ {
		inode, parent := trail.Inodes[depth], trail.Inodes[depth-1]
		due := parent.InUfs && follows(inode) && (!inode.InUfs || depth == len(trail.Inodes)-1)
		if !due || n.compared.since(inode.ID, since) || n.synced.since(parent.ID, since) {
			continue
		}
		if err := n.share(ctx, strconv.FormatInt(inode.ID, 10), since, func(began time.Time) error { return n.compare(inode.ID, began) }); err != nil {
			return trail, since, err
		}
		if trail, err = n.walk(caller, p); err != nil {
			break
		}
	}
	return trail, since, err
}

// compare locks an inode only once it has found a difference, since a lock on a
// directory holds up every change below it.
func (n *Namespace) compare(id int64, began time.Time) error {
	p, err := n.State.PathOf(id)
	if p == "" {
		return err
	}
	trail, err := n.State.Walk(p)
	if err != nil {
		return err
	}
	differs := trail.Found() == nil || trail.Found().ID != id
	if !differs {
		if differs, err = n.differs(n.term, trail, outdated); err != nil {
			return err
		}
	}
	if differs {
		err = n.bringIntoLine(n.term, id, false)
	}
	if err == nil {
		n.compared.set(id, began)
	}
	if errors.Is(err, errs.NotFound) { // it has been deleted meanwhile
		return nil
	}
	return err
}

func (n *Namespace) differs(ctx context.Context, trail state.Trail, by judge) (bool, error) {
	p, err := n.placeOf(trail)
	if err != nil {
		return false, err
	}
	info, err := p.stat(ctx)
	return err == nil && by(trail.Found(), info), err
}

// Repair brings a persisted file into line with the under-store, after a worker
// found that they differ.
func (n *Namespace) Repair(ctx context.Context, fileID int64) error {
	return n.bringIntoLine(ctx, fileID, true)
}

// bringIntoLine reconciles one inode. With urgent it does so even while the file is
// being overwritten, since its readers cannot go on otherwise.
func (n *Namespace) bringIntoLine(ctx context.Context, id int64, urgent bool) error {
	t, err := n.lockFile(ctx, system, id)
	if err != nil {
		return err
	}
	defer t.unlock()
	trail := t.trails[0]
	inode, beingWritten := trail.Found(), trail.Found().Persisted() && trail.Found().Draft != nil
	if wanted := follows(inode) || urgent && beingWritten; !wanted || !parentOf(trail).InUfs {
		return nil
	}
	p, err := n.placeOf(trail)
	if err != nil {
		return err
	}
	info, err := p.stat(ctx)
	change := &record.Change{Quiet: true}
	switch {
	case err != nil:
	case !beingWritten:
		err = n.reconcile(change, p, parentOf(trail), inode.Name, inode, info)
	case info == nil || info.Dir:
		_, err = n.prune(change, inode)
	case info.Version != inode.Content.UfsVersion:
		after := clone(inode)
		n.adoptContent(after, *info, false)
		change.Edits = []*record.Edit{{Before: inode, After: after}}
	}
	if err != nil || len(change.Edits) == 0 {
		return err
	}
	return t.execute(nil, change)
}

// reachable reports whether a listed entry can have a path.
func reachable(dir string, info ufs.Info) bool {
	child := vpath.Join(dir, info.Name)
	clean, _ := vpath.Clean(child) // which is empty after an error
	return !info.Unreachable && clean == child
}
