package namespace

import (
	"context"
	"errors"
	"io/fs"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
)

// RemoveOptions says how much a Remove may take.
type RemoveOptions struct {
	Recursive bool
	// Unchecked takes what the under-store has and the namespace has not seen.
	Unchecked bool
	// KeepInUFS only forgets what the under-store has. The rest is deleted.
	KeepInUFS bool
	// exact spares a file that another program has replaced.
	exact bool
}

// Remove deletes a path, here and in the under-store. Every check comes first.
// A directory then goes in one entry, and its children are reclaimed later.
func (n *Namespace) Remove(ctx context.Context, caller Caller, path string, options RemoveOptions) error {
	if path == "/" {
		return errs.New(errs.Invalid, "the root cannot be removed")
	}
	return n.alter(ctx, caller, []string{path}, func(t *txn, before *record.Inode) error { return t.remove(path, before, options) })
}

func (t *txn) remove(path string, before *record.Inode, options RemoveOptions) error {
	if before.IsMountPoint() {
		return errs.New(errs.Invalid, "it is a mount point; unmount it instead")
	}
	if err := t.caller.MayUnlink(parentOf(t.trails[0]), before); err != nil {
		return err
	}
	r := removal{txn: t, RemoveOptions: options}
	r.Unchecked = r.Unchecked || t.caller.Always
	var at place
	var err error
	if !options.KeepInUFS {
		err = t.checkWritable(t.trails[0])
	}
	if err == nil && before.Directory {
		if err = t.checkNoMountBelow(path); err == nil && r.reaches(before) {
			at, err = t.placeOf(t.trails[0])
		}
		if err == nil {
			err = r.checkTree(path, at, before)
		}
	}
	if err != nil {
		return err
	}
	change := t.ownChange([]*record.Edit{{Before: before}})
	if r.reaches(before) {
		step := stepAt(record.StepKind_REMOVE, t.trails[0])
		step.Force, step.Checked = before.Directory && options.Recursive, before.Directory && !r.Unchecked || !before.Directory && options.exact
		return t.execute(step, change)
	}
	if options.KeepInUFS {
		change.Unlisted = []int64{before.Parent}
		defer t.forgetAbsences()
	}
	return t.execute(nil, change)
}

// A removal is the checks before a Remove.
type removal struct {
	*txn
	RemoveOptions
}

// reaches reports whether an inode would go from the under-store too.
func (r removal) reaches(inode *record.Inode) bool { return inode.InUfs && !r.KeepInUFS }

// checkTree checks that the caller may empty a directory, and knows what is in it.
func (r removal) checkTree(path string, at place, dir *record.Inode) error {
	books, err := r.State.DirState(dir.ID)
	switch {
	case err != nil:
		return err
	case !r.Recursive && books.Children > 0:
		return errs.NotEmpty
	case !r.Recursive: // the under-store makes its own check
		return nil
	case r.caller.Super() && (r.Unchecked || !r.reaches(dir)):
		return nil
	}
	if books.Children > 0 || r.reaches(dir) && r.Unchecked {
		if err := r.caller.May(access.Read|access.Write|access.Search, dir); err != nil {
			return err
		}
	}
	if r.reaches(dir) {
		if err := r.checkUnseen(path, at, dir); err != nil {
			return err
		}
	}
	return r.eachChild(dir, func(child *record.Inode) error { return r.checkChild(path, at, dir, child) })
}

func (r removal) checkChild(dirPath string, dirPlace place, dir, child *record.Inode) error {
	if err := r.caller.MayUnlink(dir, child); err != nil || !child.Directory {
		return err
	}
	return r.checkTree(vpath.Join(dirPath, child.Name), dirPlace.child(child.Name), child)
}

// checkUnseen deals with what only the under-store has in a directory. Even an
// unchecked delete takes no directory that the caller could not have emptied.
func (r removal) checkUnseen(path string, at place, dir *record.Inode) error {
	for info, err := range at.store.List(r.ctx, at.path) {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if err != nil {
			return err
		}
		child, err := r.State.Child(dir.ID, info.Name)
		switch named := reachable(path, info); {
		case err != nil:
			return err
		case named && child != nil && child.InUfs && child.Directory == info.Dir:
		case !r.Unchecked && !named:
			return errs.New(errs.NotEmpty, "the under-store has an entry %q in %s that no path can name, so nothing was removed; "+
				"to delete that too, remove the tree unchecked (rm -U)", info.Name, path)
		case !r.Unchecked:
			return errs.New(errs.NotEmpty, "the under-store has %s, which Varve has not seen, so nothing was removed; "+
				"look at the tree with ls -R -f, or remove it unchecked (rm -U)", vpath.Join(path, info.Name))
		case named:
			if err := r.checkChild(path, at, dir, r.inodeFor(at, dir, info.Name, info)); err != nil {
				return err
			}
		}
	}
	return nil
}

// removeInUFS leaves alone what has taken the place of the entry that was meant.
// Between two tries, another program may have had any length of time for that.
func (n *Namespace) removeInUFS(ctx context.Context, at place, intent *record.Intent, again bool) (*record.Change, error) {
	step, meant := intent.Step, intent.Change.Edits[0].Before
	if !again && !meant.Directory && !step.Checked {
		return intent.Change, at.store.Remove(ctx, at.path, false)
	}
	found, err := at.stat(ctx)
	switch {
	case err != nil:
		return nil, err
	case found == nil:
	case found.Dir != meant.Directory, meant.Persisted() && found.Version != meant.Content.UfsVersion:
		change := clone(intent.Change)
		change.Unlisted = []int64{meant.Parent}
		return change, nil
	case again && step.Force && step.Checked:
		r := removal{&txn{Namespace: n, ctx: ctx, caller: system}, RemoveOptions{Recursive: true}}
		if err := r.checkTree(intent.Locks[0], at, meant); err != nil {
			return nil, err
		}
	}
	return intent.Change, at.store.Remove(ctx, at.path, step.Force)
}
