package hdfs

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"path"

	gohdfs "github.com/colinmarc/hdfs/v2"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/internal/paths"
)

func (s *store) stagedName(id string) (string, error) {
	name, err := paths.Staged(id)
	return path.Join(s.root, name), err
}

func (s *store) Publish(ctx context.Context, staged ufs.Staged, p string, attrs ufs.Attrs, replace bool) (info ufs.Info, err error) {
	from, err := s.stagedName(staged.ID)
	if err := errors.Join(err, checkPath(p)); err != nil {
		return info, err
	}
	err = s.at(ctx, "publish", p, func(c *gohdfs.Client, to string) error {
		present, presentErr := stat(c, to)
		if presentErr != nil && !errors.Is(presentErr, fs.ErrNotExist) {
			return presentErr
		}
		if presentErr == nil && describe(present).Version == staged.Receipt {
			info = describe(present)
			return nil
		}
		switch file, err := stat(c, from); {
		case errors.Is(err, fs.ErrNotExist):
			return errs.New(errs.NotFound, "the staged file is gone; do master and workers use the same HDFS?")
		case err != nil:
			return err
		case describe(file).Version != staged.Receipt || file.Size() != staged.Length:
			return errs.New(errs.Invalid, "the staged file of %d bytes is not the finished one of %d", file.Size(), staged.Length)
		case presentErr == nil && (present.IsDir() || !replace):
			return paths.ErrTaken
		}
		if err := errors.Join(c.Chmod(from, attrs.Mode), chown(c, from, attrs.Owner, attrs.Group)); err != nil {
			return err
		}
		file, err := c.Stat(from)
		if err != nil {
			return err
		}
		info = describe(file)
		return move(c, from, to)
	})
	info.Name = path.Base(p)
	return info, err
}

func (s *store) ListStaged(ctx context.Context) iter.Seq2[ufs.Info, error] {
	return func(yield func(ufs.Info, error) bool) {
		err := s.list(ctx, path.Join(s.root, paths.Staging), func(info ufs.Info) bool { return yield(info, nil) })
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			yield(ufs.Info{}, err)
		}
	}
}

func (s *store) Discard(ctx context.Context, id string) error {
	name, err := s.stagedName(id)
	if err != nil {
		return err
	}
	return s.explain("remove", name, s.persist(ctx, func() error {
		return s.once(ctx, func(c *gohdfs.Client) error { return remove(c, name, false) })
	}))
}
