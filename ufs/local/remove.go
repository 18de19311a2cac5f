package local

import (
	"context"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/varvefs/varve/internal/errs"
)

func (s *store) Remove(_ context.Context, p string, all bool) error {
	return s.at("remove", p, func(root *os.Root, name string) (err error) {
		if !all {
			err = root.Remove(name)
		} else if err = s.checkRemovable(root, name); err == nil {
			err = root.RemoveAll(name)
		}
		if err != nil && !absent(err) {
			return err
		}
		return flush(root, path.Dir(name))
	})
}

// checkRemovable looks for a directory that would stop a recursive removal halfway.
func (s *store) checkRemovable(root *os.Root, name string) error {
	if found, err := root.Lstat(name); err != nil || !found.IsDir() {
		return nil // whatever is wrong with it, the removal will say
	}
	dir, err := root.Open(name)
	if err != nil {
		return err
	}
	defer dir.Close()
	denied := errors.Join(unix.Access(filepath.Join(s.dir, name), unix.W_OK|unix.X_OK), unix.Access(filepath.Join(s.dir, path.Dir(name)), unix.W_OK))
	for {
		entries, err := dir.ReadDir(256)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case denied != nil:
			return errs.New(errs.Permission, "the master's user may not empty and remove /%s, so nothing was removed", name)
		}
		for _, entry := range entries {
			if entry.IsDir() {
				if err := s.checkRemovable(root, path.Join(name, entry.Name())); err != nil {
					return err
				}
			}
		}
	}
}
