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
	return s.at("mkdir", p, func(root *os.Root, name string) error { return mkdir(root, name, &attrs) })
}

// mkdir durably makes a directory and its parents. Those get the usual mode.
func mkdir(root *os.Root, name string, attrs *ufs.Attrs) error {
	if found, err := root.Stat(name); err == nil && found.IsDir() {
		return nil
	}
	if err := mkdir(root, path.Dir(name), nil); err != nil {
		return err
	}
	mode := fs.FileMode(0o755)
	if attrs != nil {
		mode = attrs.Mode
	}
	err := root.Mkdir(name, mode)
	if errors.Is(err, fs.ErrExist) {
		if found, statErr := root.Stat(name); statErr != nil || !found.IsDir() {
			return errs.New(errs.Exists, "/%s exists and is not a directory", name)
		}
	} else if err != nil {
		return err
	} else if attrs != nil {
		if err := setAttrs(root, name, *attrs); err != nil {
			return err
		}
	}
	return flush(root, path.Dir(name))
}

func (s *store) Rename(_ context.Context, p, newPath string) error {
	to, err := relative(newPath)
	if err != nil {
		return err
	}
	return s.at("rename", p, func(root *os.Root, from string) error {
		_, fromErr := root.Lstat(from)
		_, toErr := root.Lstat(to)
		switch {
		case toErr == nil && absent(fromErr):
			return flush(root, path.Dir(to))
		case toErr == nil:
			return errs.New(errs.Exists, "%s already exists", newPath)
		case fromErr != nil:
			return fromErr
		}
		return move(root, from, to)
	})
}

func move(root *os.Root, from, to string) error {
	if err := mkdir(root, path.Dir(to), nil); err != nil {
		return err
	}
	if err := root.Rename(from, to); err != nil {
		return err
	}
	return flush(root, path.Dir(to))
}

func (s *store) Remove(_ context.Context, p string, all bool) error {
	return s.at("remove", p, func(root *os.Root, name string) error {
		remove := root.Remove
		if all {
			remove = root.RemoveAll
		}
		if err := remove(name); err != nil && !absent(err) {
			return err
		}
		return flush(root, path.Dir(name))
	})
}

func (s *store) SetAttrs(_ context.Context, p string, attrs ufs.Attrs) error {
	return s.at("set attributes of", p, func(root *os.Root, name string) error {
		if err := setAttrs(root, name, attrs); err != nil {
			return err
		}
		return flush(root, name)
	})
}

func setAttrs(root *os.Root, name string, attrs ufs.Attrs) error {
	uid, gid := ids(attrs.Owner, attrs.Group)
	// EINVAL is the answer for an id that the user namespace does not map.
	if err := root.Chown(name, uid, gid); err != nil && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return root.Chmod(name, attrs.Mode.Perm())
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
