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
		found, err := root.Lstat(name)
		switch found, err = follow(root, name, found, err); {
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

var errBadLink = errs.New(errs.Permission, "a symbolic link is followed only if it stays inside the under-store, and is its target's owner's or root's")

// follow turns the result of an Lstat into that of a Stat, for links that are
// safe. Anybody can make a link into a directory that is closed to them.
func follow(root *os.Root, name string, link fs.FileInfo, err error) (fs.FileInfo, error) {
	if err != nil || link.Mode()&fs.ModeSymlink == 0 {
		return link, err
	}
	target, err := root.Stat(name)
	switch maker := statOf(link).Uid; {
	case escapes(err) || errors.Is(err, syscall.ELOOP) || errors.Is(err, fs.ErrPermission):
		return nil, errBadLink
	case err == nil && maker != 0 && maker != statOf(target).Uid:
		return nil, errBadLink
	}
	return target, err
}

func statOf(info fs.FileInfo) *syscall.Stat_t { return info.Sys().(*syscall.Stat_t) }

func ordinary(info fs.FileInfo) bool { return info.IsDir() || info.Mode().IsRegular() }

func (s *store) describe(name string, found fs.FileInfo) ufs.Info {
	info := ufs.Info{Name: name, Dir: found.IsDir(), Modified: found.ModTime()}
	info.Mode, info.Sticky = found.Mode().Perm(), info.Dir && found.Mode()&fs.ModeSticky != 0
	info.Owner, info.Group = s.users.names(statOf(found).Uid, statOf(found).Gid)
	if !info.Dir {
		info.Length, info.Version = found.Size(), versionOf(found)
	}
	return info
}

// versionOf is length, time and inode, which rename and chmod leave alone. Without
// the inode, files unpacked with one fixed time could pass for each other.
func versionOf(file fs.FileInfo) string {
	return fmt.Sprintf("%d-%d-%d", file.Size(), file.ModTime().UnixNano(), statOf(file).Ino)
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
			switch found, err = follow(root, path.Join(dirName, name), found, err); {
			case absent(err) || errors.Is(err, errBadLink):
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
