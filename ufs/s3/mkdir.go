package s3

import (
	"context"
	"errors"
	"path"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
)

func (s *store) Mkdir(ctx context.Context, p string, _ ufs.Attrs) error {
	key, err := s.key(p)
	if err := errors.Join(err, s.checkPath(p)); err != nil || p == "/" {
		return err
	}
	switch found, err := s.look(ctx, key); {
	case err != nil || found.dir:
		return err
	case found.head != nil:
		return s.explain("mkdir", key, errs.New(errs.Exists, "it exists and is not a directory"))
	}
	_, err = s.put(ctx, key+s.MarkerSuffix, nil, nil)
	return err
}

// keepParent keeps a directory from vanishing with its last entry. The change that
// it follows has been made, so it does not fail.
func (s *store) keepParent(ctx context.Context, key string) {
	parent := path.Dir(key)
	if !s.Breadcrumbs || parent == "." {
		return
	}
	if exists, err := s.isDir(ctx, parent); err == nil && !exists {
		_, _ = s.put(ctx, parent+s.MarkerSuffix, nil, nil)
	}
}
