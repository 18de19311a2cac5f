// Package local is the under-store on a mounted file system. With several
// machines it must be the same file system on all of them, with the same stable
// inode numbers, and the daemons must run as one user.
//
// Every call goes through an os.Root, so no name or symbolic link leads outside
// the root. Links that stay inside are followed, if root or the target's owner
// made them. Other links, and whatever is neither a file nor a directory, are
// left out of listings.
//
// Files are staged in the folder .varve-staging of the root, which no path can
// name, and published by rename. So the tree must be one file system.
package local

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/internal/paths"
)

const stagingDir = paths.Staging

type store struct {
	dir, resolved string // the latter without links, if it existed
	users         accounts
}

// New returns the store whose root is the folder dir.
func New(dir string) ufs.Store {
	resolved, _ := filepath.EvalSymlinks(dir) // Check reports what is wrong with it
	return &store{dir: dir, resolved: cmp.Or(resolved, filepath.Clean(dir))}
}

// Create makes the folder of a store if it is missing.
func Create(dir string) error { return disk.MkdirAll(dir, 0o755) }

func (s *store) Traits() ufs.Traits {
	return ufs.Traits{Location: "file://" + strings.TrimSuffix(s.resolved, "/") + "/", CheckPath: checkPath}
}

func checkPath(p string) error { return paths.Check(p, 255) }

func (s *store) Check(ctx context.Context) error {
	for _, err := range s.List(ctx, "/") {
		return err
	}
	return nil
}

func (*store) Close() error { return nil }

// open opens the root anew for each call, so that the store follows a remount.
// A missing root is not an empty store: nothing may be concluded from it.
func (s *store) open() (*os.Root, error) {
	root, err := os.OpenRoot(s.dir)
	if err != nil {
		return nil, errs.New(errs.Unavailable, "the under-store's root is not usable: %v", err)
	}
	return root, nil
}

// at runs do with the root and p's name relative to it.
func (s *store) at(op, p string, do func(root *os.Root, name string) error) error {
	name, err := relative(p)
	if err != nil {
		return err
	}
	return s.inRoot(op, p, func(root *os.Root) error { return do(root, name) })
}

func (s *store) inRoot(op, p string, do func(*os.Root) error) error {
	root, err := s.open()
	if err != nil {
		return err
	}
	defer root.Close()
	return s.explain(op, p, do(root))
}

func relative(p string) (string, error) {
	name, err := paths.Relative(p)
	return cmp.Or(name, "."), err
}

// explain gives an error its kind and the path as the operator knows it.
func (s *store) explain(op, p string, err error) error {
	if err == nil {
		return nil
	}
	kind := errs.KindOf(err)
	if errno, ok := errors.AsType[syscall.Errno](err); ok && kind == errs.Internal {
		kind, err = kindOf(errno), errno
	} else if escapes(err) {
		kind, err = errs.Permission, errors.New("a symbolic link leads outside the under-store")
	}
	return &errs.Error{Op: "under-store: " + op, Path: path.Join(s.dir, p), Kind: kind, Err: err}
}

func kindOf(errno syscall.Errno) errs.Kind {
	switch errno {
	case syscall.ENOENT:
		return errs.NotFound
	case syscall.EEXIST:
		return errs.Exists
	case syscall.EACCES, syscall.EPERM, syscall.EROFS:
		return errs.Permission
	case syscall.ENOTDIR:
		return errs.NotDir
	case syscall.EISDIR:
		return errs.IsDir
	case syscall.ENOTEMPTY:
		return errs.NotEmpty
	case syscall.ENOSPC, syscall.EDQUOT:
		return errs.Full
	case syscall.ENAMETOOLONG, syscall.ELOOP:
		return errs.Invalid
	case syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM, syscall.ESTALE, syscall.ETIMEDOUT:
		return errs.Unavailable
	default:
		return errs.Internal
	}
}

// escapes recognises os.Root's refusal, for which package os exports no error.
func escapes(err error) bool {
	return err != nil && strings.HasSuffix(err.Error(), "path escapes from parent")
}

// absent reports whether err says that no entry has, or could have, the name.
func absent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ENAMETOOLONG)
}
