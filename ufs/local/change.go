package local

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"syscall"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
)

func (s *store) Mkdir(_ context.Context, p string, attrs ufs.Attrs) error {
	return s.at("mkdir", p, func(root *os.Root, name string) error {
		if err := mkdir(root, name, &attrs); err != nil {
			return err
		}
		return flush(root, path.Dir(name)) // an earlier attempt may have stopped short of this
	})
}

// mkdir durably makes a directory and its parents. Those get the usual mode.
func mkdir(root *os.Root, name string, attrs *ufs.Attrs) error {
	if found, err := root.Stat(name); err == nil && found.IsDir() || name == "." {
		return err
	}
	if err := mkdir(root, path.Dir(name), nil); err != nil {
		return err
	}
	mode := fs.FileMode(0o755)
	if attrs != nil {
		mode = attrs.Mode
	}
	switch err := root.Mkdir(name, mode); {
	case errors.Is(err, fs.ErrExist):
		if found, statErr := root.Stat(name); statErr != nil || !found.IsDir() {
			return errs.New(errs.Exists, "/%s exists and is not a directory", name)
		}
	case err != nil:
		return err
	case attrs != nil:
		if err := setAttrs(root, name, *attrs); err != nil {
			return err
		}
	}
	return flush(root, path.Dir(name))
}

func (s *store) Rename(_ context.Context, p, newPath string, _ ufs.RenameOptions) error {
	to, err := relative(newPath)
	if err != nil {
		return err
	}
	return s.at("rename", p, func(root *os.Root, from string) error {
		source, fromErr := root.Lstat(from)
		_, toErr := root.Lstat(to)
		switch {
		case toErr == nil && absent(fromErr):
			return flush(root, path.Dir(to))
		case toErr == nil:
			return errs.New(errs.Exists, "%s already exists", newPath)
		case fromErr != nil:
			return fromErr
		case source.Mode()&fs.ModeSymlink != 0 && path.Dir(from) != path.Dir(to):
			return errs.New(errs.Unsupported, "it is a symbolic link, which would break in another directory")
		}
		return move(root, from, to, false)
	})
}

func move(root *os.Root, from, to string, replace bool) error {
	if err := mkdir(root, path.Dir(to), nil); err != nil {
		return err
	}
	rename := renameNoReplace
	if replace {
		rename = (*os.Root).Rename
	}
	if err := rename(root, from, to); err != nil {
		return err
	}
	return flush(root, path.Dir(to))
}

// flush makes a change durable. The change is made by then, so a failure leaves
// the outcome open, and the caller must repeat the call. What is gone, or what
// this process may not open, cannot be flushed.
func flush(root *os.Root, name string) error {
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err == nil {
		err = errors.Join(file.Sync(), file.Close())
	}
	if err == nil || absent(err) || errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return errs.New(errs.Unavailable, "cannot make the change durable: %v", err)
}
