package hdfs

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"path"

	gohdfs "github.com/colinmarc/hdfs/v2"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/internal/paths"
)

// pageLength is a namenode's own, unless it was given another.
const pageLength = 1000

func (s *store) Stat(ctx context.Context, p string) (info ufs.Info, err error) {
	err = s.at(ctx, "stat", p, func(c *gohdfs.Client, name string) error {
		found, err := stat(c, name)
		if err == nil {
			info = describe(found)
		}
		return err
	})
	return info, err
}

// stat finds nothing at a name that HDFS cannot have, or below a file. A namenode
// has other errors for those.
func stat(c *gohdfs.Client, name string) (fs.FileInfo, error) {
	found, err := c.Stat(name)
	switch {
	case err == nil:
		return found, nil
	case kindOf(err) == errs.Invalid || kindOf(err) == errs.NotDir:
		return nil, fs.ErrNotExist
	case kindOf(err) == errs.Permission && name != "/":
		if parent, err := stat(c, path.Dir(name)); errors.Is(err, fs.ErrNotExist) || err == nil && !parent.IsDir() {
			return nil, fs.ErrNotExist
		}
	}
	return nil, err
}

func (s *store) List(ctx context.Context, dir string) iter.Seq2[ufs.Info, error] {
	return func(yield func(ufs.Info, error) bool) {
		name, err := s.name(dir)
		if err == nil {
			err = s.list(ctx, name, func(info ufs.Info) bool { return dir == "/" && info.Name == paths.Staging || yield(info, nil) })
		}
		if err != nil {
			yield(ufs.Info{}, err)
		}
	}
}

func (s *store) list(ctx context.Context, name string, yield func(ufs.Info) bool) error {
	h, err := s.open(ctx, name, func(file *gohdfs.FileReader, _ *gohdfs.Client) error {
		if !file.Stat().IsDir() {
			return errs.New(errs.NotDir, "not a directory")
		}
		return nil
	})
	if err != nil {
		return s.explain("list", name, err)
	}
	defer h.Close()
	for {
		var page []fs.FileInfo
		// The end is told from a connection's, which comes wrapped.
		if err := h.watch(ctx, func() (err error) {
			if page, err = h.file.Readdir(pageLength); err == io.EOF { //nolint:errorlint // see above
				return nil
			}
			return err
		}); err != nil {
			return s.explain("list", name, err)
		}
		for _, found := range page {
			info := describe(found)
			if info.Unreachable = found.Mode()&fs.ModeSymlink != 0; !yield(info) {
				return nil
			}
		}
		if len(page) < pageLength {
			return nil
		}
	}
}
