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
// persists below it carry on, since they know their file by id.
func (n *Namespace) Rename(ctx context.Context, caller Caller, from, to string) error {
	switch {
	case from == "/":
		return errs.New(errs.Invalid, "the root cannot be renamed")
	case to == "/":
		return errs.New(errs.Exists, "/ already exists")
	}
	return n.alter(ctx, caller, []string{from, to}, func(t *txn, before *record.Inode) error { return t.rename(from, to, before) })
}

func (t *txn) rename(from, to string, before *record.Inode) error {
	switch {
	case from == to:
		return nil
	case vpath.Within(to, from):
		return errs.New(errs.Invalid, "it cannot be moved into itself, to %s", to)
	case t.trails[1].Found() != nil:
		return errs.New(errs.Exists, "%s already exists", to)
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
		step = &record.Step{Kind: record.StepKind_RENAME, Path: from, Destination: to}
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
