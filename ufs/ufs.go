// Package ufs is the contract between Varve and an under-store: the file system
// or object store that holds files for good, as ordinary files that other
// programs read and change. Package ufstest checks a store against it.
package ufs

import (
	"context"
	"io"
	"io/fs"
	"iter"
	"time"
)

// A Store is a tree of files below one root. It is safe for concurrent use, by
// many processes too.
//
// A path is clean and starts with a slash, which is the root. Its names are
// literal, and nothing leads outside the root.
//
// Errors match fs.ErrNotExist, fs.ErrExist and fs.ErrPermission where those
// apply. An error that does not match ErrUnavailable is the store's last word.
//
// A change is durable when its call returns, and makes any parents that are
// missing. Each may be repeated after a crash, so each succeeds if it finds its
// work done.
type Store interface {
	Traits() Traits

	// Check says, without much patience, what keeps the store from being used: its
	// address, its credentials or its root. Opening a store does not try it.
	Check(ctx context.Context) error

	// Close frees the connections. Calls under way may finish.
	Close() error

	Stat(ctx context.Context, path string) (Info, error)

	// List yields a directory's entries, each once, without holding them all
	// in memory. The listing is complete only if it ends without an error.
	List(ctx context.Context, dir string) iter.Seq2[Info, error]

	// Read returns length bytes from offset. Every byte is of the given version:
	// once the file is gone or has another, the error matches ErrChanged.
	Read(ctx context.Context, path, version string, offset, length int64) (io.ReadCloser, error)

	// Mkdir leaves a directory that exists as it is.
	Mkdir(ctx context.Context, path string, attrs Attrs) error

	// Rename moves a file or a directory, and replaces nothing. Its work is done
	// if only the new path exists.
	Rename(ctx context.Context, path, newPath string, options RenameOptions) error

	// Remove deletes a file or an empty directory, or with all, a whole tree. If
	// it can tell that it may not delete all of that, it deletes none; otherwise an
	// error can leave part of the tree.
	Remove(ctx context.Context, path string, all bool) error

	// Chmod sets the permission bits. Like Chown, it does nothing in a store
	// without attributes.
	Chmod(ctx context.Context, path string, mode fs.FileMode) error

	// Chown sets the owner and the group, as far as the store knows them and lets
	// this process. An empty one stays as it is.
	Chown(ctx context.Context, path, owner, group string) error

	// Stage starts a file that no path shows until it is published. The id is
	// of letters, digits and dashes, and is used once.
	Stage(ctx context.Context, id string) (Upload, error)

	// Publish gives a staged file its path, at once and whole. It replaces a
	// file only if asked to, and a directory never.
	Publish(ctx context.Context, staged Staged, path string, attrs Attrs, replace bool) (Info, error)

	// ListStaged yields what is staged, finished or not, with the id as the name.
	ListStaged(ctx context.Context) iter.Seq2[Info, error]

	// Discard removes a staged file.
	Discard(ctx context.Context, id string) error
}

// Traits are how stores differ, so that no caller has to know which it has.
type Traits struct {
	// Remote is set for a store that is reached over the network, and may be down.
	Remote bool
	// Location is the root, in a form that ends in a slash and is a prefix of
	// another store's exactly if it holds that store.
	Location string
	// CheckPath says why the store could not hold a path, if it could not.
	CheckPath func(path string) error
	// NoAttrs is set if every owner is empty, and the same mode for all entries.
	NoAttrs bool
	// ListedBefore, if set, tells how far a listing has come: once it has yielded
	// a name, it has yielded all that sort before ListedBefore of that name.
	ListedBefore func(name string) string
}

// RenameOptions are for a store that renames by copying and deleting. There, other
// programs can see both paths for a while, and a rename that fails is undone as
// far as the store allows.
type RenameOptions struct {
	// Again says that an earlier call may have done part of the work, so that a
	// file at the new path with the same bytes is its own.
	Again bool
	// Reversioned, if set, hears of files whose versions the rename changes, before
	// they leave their old place. Its error stops the rename where it is.
	Reversioned func([]Reversion) error
}

// A Reversion is the same bytes under another version.
type Reversion struct {
	// Path is below what is being renamed: empty, or starting with a slash.
	Path     string
	Old, New string
}

// Attrs says who may use a file or directory.
type Attrs struct {
	Owner, Group string
	Mode         fs.FileMode // permission bits only
}

// Info describes a file or a directory.
type Info struct {
	Name     string
	Dir      bool
	Length   int64
	Modified time.Time
	// Version changes whenever a file's bytes do. It is never empty for a file.
	Version string
	Attrs
	// Sticky marks a directory whose entries only their owners may take out.
	Sticky bool
	// Unreachable marks a listed entry that no path can name. Removing or renaming
	// its directory takes it along.
	Unreachable bool
}

// An Upload is a staged file being written. It ends with one call of Finish or Abort.
type Upload interface {
	io.Writer
	// Finish makes the bytes durable and returns a receipt for Publish. If it
	// fails, it aborts.
	Finish() (receipt string, err error)
	Abort()
}

// Staged names a finished upload, which another process may have made.
type Staged struct {
	ID, Receipt string
	// Length is what the file must have to be published.
	Length int64
}
