package hdfs

import (
	"context"
	"errors"
	"io/fs"
	"path"

	gohdfs "github.com/colinmarc/hdfs/v2"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
)

// stickyBit is as HDFS has it. The library passes a mode on as a number.
const stickyBit = 0o1000

func (s *store) Mkdir(ctx context.Context, p string, attrs ufs.Attrs) error {
	if err := checkPath(p); err != nil {
		return err
	}
	return s.at(ctx, "mkdir", p, func(c *gohdfs.Client, name string) error {
		if found, err := stat(c, name); err == nil && found.IsDir() {
			return nil
		}
		if err := c.MkdirAll(path.Dir(name), 0o755); err != nil {
			return err
		}
		if err := c.MkdirAll(name, attrs.Mode); err != nil {
			return err
		}
		return chown(c, name, attrs.Owner, attrs.Group)
	})
}

func (s *store) Rename(ctx context.Context, p, newPath string, _ ufs.RenameOptions) error {
	to, err := s.name(newPath)
	if err := errors.Join(err, checkPath(newPath)); err != nil {
		return err
	}
	return s.at(ctx, "rename", p, func(c *gohdfs.Client, from string) error {
		_, fromErr := stat(c, from)
		// The library's rename would replace a file, or an empty directory.
		switch _, toErr := stat(c, to); {
		case toErr == nil && errors.Is(fromErr, fs.ErrNotExist):
			return nil
		case fromErr != nil:
			return fromErr
		case toErr == nil:
			return errs.New(errs.Exists, "%s already exists", newPath)
		case !errors.Is(toErr, fs.ErrNotExist):
			return toErr
		}
		return move(c, from, to)
	})
}

func move(c *gohdfs.Client, from, to string) error {
	if err := c.MkdirAll(path.Dir(to), 0o755); err != nil {
		return err
	}
	return c.Rename(from, to)
}

func (s *store) Remove(ctx context.Context, p string, all bool) error {
	return s.at(ctx, "remove", p, func(c *gohdfs.Client, name string) error { return remove(c, name, all) })
}

func remove(c *gohdfs.Client, name string, all bool) error {
	_, err := stat(c, name)
	if err == nil && all {
		err = c.RemoveAll(name)
	} else if err == nil {
		err = c.Remove(name)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (s *store) Chmod(ctx context.Context, p string, mode fs.FileMode) error {
	return s.at(ctx, "chmod", p, func(c *gohdfs.Client, name string) error {
		found, err := stat(c, name)
		if err != nil {
			return err
		}
		if describe(found).Sticky {
			return c.Chmod(name, mode|stickyBit)
		}
		return c.Chmod(name, mode)
	})
}

func (s *store) Chown(ctx context.Context, p, owner, group string) error {
	return s.at(ctx, "chown", p, func(c *gohdfs.Client, name string) error { return chown(c, name, owner, group) })
}

// chown does what it may: only HDFS's superuser can give a file away.
func chown(c *gohdfs.Client, name, owner, group string) error {
	if owner == "" && group == "" {
		return nil
	}
	err := c.Chown(name, owner, group)
	if errors.Is(err, fs.ErrPermission) && owner != "" {
		return chown(c, name, "", group)
	}
	if errors.Is(err, fs.ErrPermission) {
		return nil
	}
	return err
}
