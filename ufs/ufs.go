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

	Stat(ctx context.Context, path string) (Info, error)

	// List yields a directory's entries in any order, without holding them all
	// in memory. The listing is complete only if it ends without an error.
	List(ctx context.Context, dir string) iter.Seq2[Info, error]

	// Read returns length bytes from offset. Every byte is of the given version:
	// once the file is gone or has another, the error matches ErrChanged.
	Read(ctx context.Context, path, version string, offset, length int64) (io.ReadCloser, error)

	// Mkdir leaves a directory that exists as it is.
	Mkdir(ctx context.Context, path string, attrs Attrs) error

	// Rename moves a file or a directory, and replaces nothing. Its work is done
	// if only the new path exists. Versions stay the same.
	Rename(ctx context.Context, path, newPath string) error

	// Remove deletes a file or an empty directory, or with all, a whole tree. If
	// it can tell that it may not delete all of that, it deletes none.
	Remove(ctx context.Context, path string, all bool) error

	// Chmod sets the permission bits.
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
	// MaxName is the most bytes that one name can have.
	MaxName int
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
