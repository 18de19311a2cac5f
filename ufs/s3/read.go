package s3

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/varvefs/varve/internal/errs"
)

var errChanged = errs.New(errs.Changed, "another program has changed or deleted the file")

func (s *store) Read(ctx context.Context, p, version string, offset, length int64) (io.ReadCloser, error) {
	key, err := s.key(p)
	if err != nil {
		return nil, err
	}
	return s.readKey(ctx, key, version, offset, length)
}

func (s *store) readKey(ctx context.Context, key, version string, offset, length int64) (io.ReadCloser, error) {
	if length == 0 {
		return http.NoBody, nil
	}
	// The time limit is for the answer to begin.
	ctx, cancel := context.WithCancelCause(ctx)
	timer := time.AfterFunc(s.RequestTimeout, func() { cancel(context.DeadlineExceeded) })
	in := &awss3.GetObjectInput{Bucket: &s.bucket, Key: &key, IfMatch: ifMatch(version), Range: new(fmt.Sprintf("bytes=%d-%d", offset, offset+length-1))}
	out, err := send(ctx, s.client, "read", key, s.api.GetObject, func() *awss3.GetObjectInput { return in })
	timer.Stop()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = s.explain("read", key, errChanged)
	case err != nil && ctx.Err() != nil:
		err = s.explain("read", key, context.Cause(ctx))
	case err == nil:
		r := &reader{store: s, key: key, body: out.Body, left: length, cancel: cancel}
		if err = s.explain("read", key, checkAnswer(out, version, offset, length)); err == nil {
			return r, nil
		}
		_ = r.Close()
	}
	cancel(nil)
	return nil, err
}

// checkAnswer is for servers and proxies that ignore a condition or a range.
func checkAnswer(out *awss3.GetObjectOutput, version string, offset, length int64) error {
	first, last, total := int64(0), aws.ToInt64(out.ContentLength)-1, aws.ToInt64(out.ContentLength)
	if out.ContentRange != nil {
		if _, err := fmt.Sscanf(*out.ContentRange, "bytes %d-%d/%d", &first, &last, &total); err != nil {
			return errs.New(errs.Invalid, "the answer has the range %.60q", *out.ContentRange)
		}
	}
	switch {
	case object{length: total, modified: aws.ToTime(out.LastModified), etag: aws.ToString(out.ETag)}.version() != version:
		return errChanged
	case first != offset || last != offset+length-1:
		return errs.New(errs.Invalid, "the answer has bytes %d to %d of %d, and not the %d from %d", first, last, total, length, offset)
	}
	return nil
}

type reader struct {
	store  *store
	key    string
	body   io.ReadCloser
	left   int64
	cancel context.CancelCauseFunc
}

func (r *reader) Read(p []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	n, err := r.body.Read(p[:min(int64(len(p)), r.left)])
	if r.left -= int64(n); err == nil || r.left == 0 {
		return n, nil
	}
	return n, r.store.explain("read", r.key, errs.New(errs.Unavailable, "the answer broke off %d bytes early: %v", r.left, err))
}

func (r *reader) Close() error {
	defer r.cancel(nil)
	return r.body.Close()
}
