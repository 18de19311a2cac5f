package local

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/varvefs/varve/ufs"
)

func (s *store) Chmod(_ context.Context, p string, mode fs.FileMode) error {
	return s.at("chmod", p, func(root *os.Root, name string) error {
		if err := chmod(root, name, mode); err != nil {
			return err
		}
		return flush(root, name)
	})
}

func (s *store) Chown(_ context.Context, p, owner, group string) error {
	return s.at("chown", p, func(root *os.Root, name string) error {
		if err := chown(root, name, owner, group); err != nil {
			return err
		}
		return flush(root, name)
	})
}

func setAttrs(root *os.Root, name string, attrs ufs.Attrs) error {
	if err := chown(root, name, attrs.Owner, attrs.Group); err != nil {
		return err
	}
	return chmod(root, name, attrs.Mode)
}

// chmod keeps a directory's sticky and set-group-id bits, as chmod(1) does.
func chmod(root *os.Root, name string, mode fs.FileMode) error {
	if found, err := root.Stat(name); err == nil && found.IsDir() {
		mode |= found.Mode() & (fs.ModeSticky | fs.ModeSetgid)
	}
	return root.Chmod(name, mode)
}

func chown(root *os.Root, name, owner, group string) error {
	uid, gid := ids(owner, group)
	// EINVAL is the answer for an id that the user namespace does not map.
	if err := root.Chown(name, uid, gid); !errors.Is(err, fs.ErrPermission) && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil
}
