package local

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path"
	"syscall"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
)

func (s *store) Stat(_ context.Context, p string) (info ufs.Info, err error) {
	err = s.at("stat", p, func(root *os.Root, name string) error {
		found, err := root.Stat(name)
		switch {
		case absent(err):
			return errs.NotFound
		case err != nil:
			return err
		case !ordinary(found):
			return errs.New(errs.Unsupported, "neither a file nor a directory")
		}
		info = s.describe(path.Base(p), found)
		return nil
	})
	return info, err
}

func ordinary(info fs.FileInfo) bool { return info.IsDir() || info.Mode().IsRegular() }

func (s *store) describe(name string, found fs.FileInfo) ufs.Info {
	info := ufs.Info{Name: name, Dir: found.IsDir(), Modified: found.ModTime()}
	info.Mode = found.Mode().Perm()
	stat := found.Sys().(*syscall.Stat_t)
	info.Owner, info.Group = s.users.names(stat.Uid, stat.Gid)
	if !info.Dir {
		info.Length, info.Version = found.Size(), versionOf(found)
	}
	return info
}

// versionOf is length and modification time, which rename and chmod leave alone.
func versionOf(file fs.FileInfo) string {
	return fmt.Sprintf("%d-%d", file.Size(), file.ModTime().UnixNano())
}

func (s *store) List(ctx context.Context, dir string) iter.Seq2[ufs.Info, error] {
	return func(yield func(ufs.Info, error) bool) {
		if err := s.at("list", dir, func(root *os.Root, name string) error {
			return s.list(ctx, root, name, yield)
		}); err != nil {
			yield(ufs.Info{}, err)
		}
	}
}

func (s *store) list(ctx context.Context, root *os.Root, dirName string, yield func(ufs.Info, error) bool) error {
	// The trailing dot makes a FIFO fail, where opening it would block.
	dir, err := root.OpenRoot(dirName + "/.")
	if err != nil {
		return err
	}
	defer dir.Close()
	entries, err := dir.Open(".")
	if err != nil {
		return err
	}
	defer entries.Close()
	for ctx.Err() == nil {
		names, err := entries.Readdirnames(256)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for _, name := range names {
			found, err := dir.Lstat(name)
			if err == nil && found.Mode()&fs.ModeSymlink != 0 {
				found, err = root.Stat(path.Join(dirName, name))
			}
			switch {
			case absent(err) || escapes(err) || errors.Is(err, syscall.ELOOP):
			case err != nil:
				return err
			case !ordinary(found) || dirName == "." && name == stagingDir:
			case !yield(s.describe(name, found), nil):
				return nil
			}
		}
	}
	return ctx.Err()
}
