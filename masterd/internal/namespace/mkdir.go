package namespace

import (
	"cmp"
	"context"
	"path"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

// MkdirOptions says how to make a directory.
type MkdirOptions struct {
	Mode                         int32
	CreateParents, AllowExisting bool
	// Through makes it in the under-store too.
	Through  bool
	Lifetime *Lifetime
}

// Mkdir makes a directory.
func (n *Namespace) Mkdir(ctx context.Context, caller Caller, p string, options MkdirOptions) error {
	// Jobs make sure of their directory all the time, and a lock on it would hold
	// up every change below.
	if options.AllowExisting {
		if trail, _, err := n.walkInSync(ctx, caller, p); err != nil || trail.Missing == "" && trail.Last().Directory {
			return err
		}
	}
	if p == "/" {
		return errs.Exists
	}
	if trail, err := n.walk(caller, p); err == nil && trail.Found() != nil && !options.AllowExisting && later(caller.Since, n.stale.over(p)).IsZero() {
		if earlier, err := n.outcome(caller); earlier != nil || err != nil {
			return err
		}
		return errs.Exists
	}
	t, err := n.begin(ctx, caller, p)
	if err != nil {
		return err
	}
	defer t.unlock()
	switch found := t.trails[0].Found(); {
	case t.earlier != nil, found != nil && found.Directory && options.AllowExisting:
		return nil
	case found != nil:
		return errs.Exists
	}
	edits, err := t.newPath(t.trails[0], options.CreateParents, options.Mode, options.Through, options.Lifetime)
	if err != nil {
		return err
	}
	own := edits[len(edits)-1]
	own.After.Directory, own.After.Mode, own.After.Expiry = true, options.Mode, started(options.Lifetime.expiry(caller))
	if !options.Through {
		return t.commit(nil, edits...)
	}
	if len(edits) > 1 {
		if err := t.prepare(nil, &record.Change{Edits: edits[:len(edits)-1]}); err != nil {
			return err
		}
	}
	if err := t.persistAncestors(0); err != nil {
		return err
	}
	own.After.InUfs = true
	return t.commit(stepFor(record.StepKind_MKDIR, t.trails[0], own.After), own)
}

// newPath returns edits that create what a trail lacks. The caller says what the
// last inode is; the others are directories that their owner can write in.
func (t *txn) newPath(trail state.Trail, createParents bool, parentMode int32, forUFS bool, lifetime *Lifetime) ([]*record.Edit, error) {
	if err := t.checkNewName(trail, createParents, forUFS); err != nil {
		return nil, err
	}
	var edits []*record.Edit
	parent, created := trail.Last(), now()
	for prefix, name := range vpath.Steps(trail.Path) {
		if len(prefix) < len(trail.Missing) {
			continue
		}
		parent = &record.Inode{
			ID: t.newID(), Parent: parent.ID, Name: name, Directory: prefix != trail.Path, Mount: parent.Mount,
			Owner: t.caller.Name, Group: t.caller.GroupOr(parent.Group), Mode: parentMode | 0o300,
			CreatedMs: created, ModifiedMs: created, Replication: parent.Replication,
		}
		if parent.Directory {
			parent.Expiry = started(lifetime.expiry(t.caller))
		}
		edits = append(edits, &record.Edit{After: parent})
	}
	return edits, nil
}

// checkNewName checks that the caller may create a path that does not exist.
func (t *txn) checkNewName(trail state.Trail, createParents, forUFS bool) error {
	if err := cmp.Or(t.checkParent(trail, createParents), t.checkWritable(trail)); err != nil || !forUFS {
		return err
	}
	return t.checkFitsUFS(trail)
}

func (t *txn) checkParent(trail state.Trail, createParents bool) error {
	switch {
	case !trail.Last().Directory:
		return errs.New(errs.NotDir, "%s is not a directory", path.Dir(trail.Missing))
	case trail.Missing != trail.Path && !createParents:
		return errs.New(errs.NotFound, "the directory %s does not exist", trail.Missing)
	}
	return t.caller.May(access.Write, trail.Last())
}

// persistAncestors makes the directories above a trail's path in the under-store.
// They are locked only against being moved, so another txn may do the same at
// the same time; both then make the same edit.
func (t *txn) persistAncestors(i int) error {
	depth, mount := 0, t.trails[i].Last().MountID()
	for prefix := range vpath.Steps(path.Dir(t.trails[i].Path)) {
		depth++
		if before := t.trails[i].Inodes[depth]; !before.InUfs && before.MountID() == mount {
			after := clone(before)
			after.InUfs = true
			step := stepFor(record.StepKind_MKDIR, state.Trail{Path: prefix, Inodes: t.trails[i].Inodes[:depth+1]}, after)
			if err := t.prepare(step, &record.Change{Edits: []*record.Edit{{Before: before, After: after}}}); err != nil {
				return err
			}
		}
	}
	return nil
}
