package namespace

import (
	"context"
	"path"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

// Rename moves a file or a directory to a path that does not exist. Writers and
// persists below it carry on, since they know their file by id. With persist, what
// has moved is persisted without further wait.
func (n *Namespace) Rename(ctx context.Context, caller Caller, from, to string, persist bool) error {
	switch {
	case from == "/":
		return errs.New(errs.Invalid, "the root cannot be renamed")
	case to == "/":
		return errs.New(errs.Exists, "/ already exists")
	}
	t, err := n.begin(ctx, caller, from, to)
	if err != nil {
		return err
	}
	defer t.unlock()
	if t.earlier == nil {
		err = t.rename(from, to, t.trails[0].Found())
	}
	// Also for a request that has taken effect, since a crash may have come between.
	if err == nil && persist && from != to {
		if err = t.refresh(); err == nil && t.trails[1].Found() != nil {
			err = t.persistSoon(t.trails[1].Found())
		}
	}
	return err
}

func (t *txn) rename(from, to string, before *record.Inode) error {
	switch {
	case before == nil:
		return errs.NotFound
	case from == to:
		return nil
	case before.IsMountPoint():
		return errs.New(errs.Invalid, "a mount point cannot be renamed; unmount it, and mount it again")
	case vpath.Within(to, from):
		return errs.New(errs.Invalid, "it cannot be moved into itself, to %s", to)
	case t.trails[1].Found() != nil:
		return errs.New(errs.Exists, "%s already exists", to)
	case before.MountID() != t.trails[1].Last().MountID():
		return errs.New(errs.Invalid, "%s is in another mount; copy it, and then remove it", to)
	}
	if err := t.caller.MayUnlink(parentOf(t.trails[0]), before); err != nil {
		return err
	}
	if err := t.checkNewName(t.trails[1], false, before.InUfs || before.AwaitsPersist()); err != nil {
		return err
	}

	var step *record.Step
	if before.InUfs {
		if err := t.persistAncestors(1); err != nil {
			return err
		}
		step = stepAt(record.StepKind_RENAME, t.trails[0])
		step.Destination = pathInMount(t.trails[1])
	}
	if before.Directory {
		defer t.absent.clear()
	}
	after := clone(before)
	after.Parent, after.Name = t.trails[1].Last().ID, path.Base(to)
	return t.commit(step, &record.Edit{Before: before, After: after})
}

// parentOf is for a path that exists and is not the root.
func parentOf(trail state.Trail) *record.Inode { return trail.Inodes[len(trail.Inodes)-2] }
