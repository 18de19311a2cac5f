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
	if err := t.caller.MayUnlink(parentOf(t.trails[0]), before); err != nil {
		return err
	}
	if before.Directory {
		if err := t.checkTree(path, before, options); err != nil {
			return err
		}
	}
	var step *record.Step
	if before.InUfs {
		step = &record.Step{Kind: record.StepKind_REMOVE, Path: path, Force: before.Directory && options.Recursive}
	}
	return t.commit(step, &record.Edit{Before: before})
}

// checkTree checks that the caller may empty a directory, and knows what is in it.
func (t *txn) checkTree(path string, dir *record.Inode, options RemoveOptions) error {
	books, err := t.State.DirState(dir.ID)
	switch {
	case err != nil:
		return err
	case !options.Recursive && books.Children > 0:
		return errs.NotEmpty
	case !options.Recursive: // the under-store makes its own check
		return nil
	case t.caller.Super() && (options.Unchecked || !dir.InUfs):
		return nil
	}
	if books.Children > 0 || dir.InUfs && options.Unchecked {
		if err := t.caller.May(access.Read|access.Write|access.Search, dir); err != nil {
			return err
		}
	}
	if dir.InUfs {
		if err := t.checkUnseen(path, dir, options); err != nil {
			return err
		}
	}
	// A small page, because one is held for each level of the tree.
	const pageSize = 128
	for after := ""; ; {
		children, err := t.State.Children(dir.ID, after, pageSize)
		if err != nil || len(children) == 0 {
			return err
		}
		for _, child := range children {
			if err := t.checkChild(path, dir, child, options); err != nil {
				return err
			}
			after = child.Name
		}
	}
}

func (t *txn) checkChild(dirPath string, dir, child *record.Inode, options RemoveOptions) error {
	if err := t.caller.MayUnlink(dir, child); err != nil || !child.Directory {
		return err
	}
	return t.checkTree(vpath.Join(dirPath, child.Name), child, options)
}

// checkUnseen deals with what only the under-store has in a directory. Even an
// unchecked delete takes no directory that the caller could not have emptied.
func (t *txn) checkUnseen(path string, dir *record.Inode, options RemoveOptions) error {
	for info, err := range t.Store.List(t.ctx, path) {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if err != nil {
			return err
		}
		child, err := t.State.Child(dir.ID, info.Name)
		switch {
		case err != nil:
			return err
		case child != nil && child.InUfs && child.Directory == info.Dir:
		case !options.Unchecked:
			return errs.New(errs.NotEmpty, "the under-store has %s, which Varve has not seen, so nothing was removed; "+
				"look at the tree with ls -R -f, or remove it unchecked (rm -U)", vpath.Join(path, info.Name))
		default:
			if err := t.checkChild(path, dir, t.inodeFor(dir, info.Name, info), options); err != nil {
				return err
			}
		}
	}
	return nil
}
