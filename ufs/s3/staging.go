package s3

import (
	"context"
	"errors"
	"iter"
	"path"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/internal/paths"
)

func (s *store) stagedKey(id string) (string, error) {
	name, err := paths.Staged(id)
	return s.prefix + name, err
}

func (s *store) Publish(ctx context.Context, staged ufs.Staged, p string, _ ufs.Attrs, replace bool) (info ufs.Info, err error) {
	from, fromErr := s.stagedKey(staged.ID)
	to, toErr := s.key(p)
	if err := errors.Join(fromErr, toErr, s.checkPath(p)); err != nil {
		return info, err
	}
	var source finding
	asked := make(chan error, 1)
	go func() {
		var err error
		source, err = s.head(ctx, from)
		asked <- err
	}()
	present, err := s.look(ctx, to)
	if headErr := <-asked; err == nil {
		err = headErr
	}
	switch {
	case err != nil:
		return info, err
	case present.head != nil && present.head.Metadata[stagedAs] == staged.ID:
	case source.head == nil:
		return info, s.explain("publish", to, errs.New(errs.NotFound, "the staged object is gone; do master and workers use the same server?"))
	case source.length != staged.Length || strings.Trim(source.etag, `"`) != strings.Trim(staged.Receipt, `"`):
		return info, s.explain("publish", to, errs.New(errs.Invalid, "the staged object of %d bytes is not the finished one of %d", source.length, staged.Length))
	case present.dir || present.head != nil && !replace:
		return info, s.explain("publish", to, paths.ErrTaken)
	default:
		if present.object, err = s.copy(ctx, source.object, to); err != nil {
			return info, err
		}
	}
	_ = s.deleteOne(ctx, from) // the file is published, and the master's sweep finds this
	return s.fileInfo(path.Base(p), present.object), nil
}

func (s *store) ListStaged(ctx context.Context) iter.Seq2[ufs.Info, error] {
	return func(yield func(ufs.Info, error) bool) {
		prefix := s.prefix + paths.Staging + "/"
		for page, err := range s.pages(ctx, prefix, "/") {
			if err != nil {
				yield(ufs.Info{}, err)
				return
			}
			for _, o := range page.objects {
				if o.key != prefix && !yield(s.fileInfo(path.Base(o.key), o), nil) {
					return
				}
			}
		}
		enough := errors.New("enough")
		if err := s.eachUpload(ctx, prefix, func(upload types.MultipartUpload) error {
			if !yield(ufs.Info{Name: path.Base(aws.ToString(upload.Key)), Modified: aws.ToTime(upload.Initiated)}, nil) {
				return enough
			}
			return nil
		}); err != nil && !errors.Is(err, enough) {
			yield(ufs.Info{}, err)
		}
	}
}

func (s *store) Discard(ctx context.Context, id string) error {
	key, err := s.stagedKey(id)
	if err != nil {
		return err
	}
	return errors.Join(s.abortUploads(ctx, key), s.deleteOne(ctx, key))
}
