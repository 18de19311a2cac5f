package s3

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/varvefs/varve/internal/errs"
)

// copy has the server copy one version of an object, with its metadata, and
// returns the new object.
func (s *store) copy(ctx context.Context, from object, to string) (made object, err error) {
	source := s.bucket + "/" + strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape(from.key))
	made = object{key: to, length: from.length, modified: from.modified}
	if from.length > s.CopyPartSize {
		made.etag, err = s.copyInParts(ctx, from, source, to)
	} else {
		made.etag, err = s.copyWhole(ctx, from, source, to)
	}
	if err != nil || strings.Trim(made.etag, `"`) != "" {
		return made, err
	}
	found, err := s.head(ctx, to)
	return found.object, err
}

func (s *store) copyWhole(ctx context.Context, from object, source, to string) (etag string, err error) {
	select {
	case s.copies <- struct{}{}:
		defer func() { <-s.copies }()
	case <-ctx.Done():
		return "", s.explain("copy", from.key, ctx.Err())
	}
	in := &awss3.CopyObjectInput{Bucket: &s.bucket, Key: &to, CopySource: &source, CopySourceIfMatch: ifMatch(from.version()), ServerSideEncryption: s.encryption()}
	out, err := send(ctx, s.client, "copy", from.key, s.api.CopyObject, func() *awss3.CopyObjectInput { return in })
	switch {
	case err != nil:
		return "", err
	case out.CopyObjectResult == nil:
		return "", s.explain("copy", from.key, errCutShort)
	}
	return aws.ToString(out.CopyObjectResult.ETag), nil
}

// A server sends its status before it copies, so that alone proves nothing.
var errCutShort = errs.New(errs.Unavailable, "the answer ended before the copy did")

func (s *store) copyInParts(ctx context.Context, from object, source, to string) (etag string, err error) {
	found, err := s.head(ctx, from.key)
	if err != nil {
		return "", err
	}
	h := found.head
	if h == nil {
		return "", s.explain("copy", from.key, errNoEntry)
	}
	_ = s.abortUploads(ctx, to) // those of a master that died here; not every user may list them
	m, err := s.startMultipart(ctx, &awss3.CreateMultipartUploadInput{
		Key: &to, Metadata: h.Metadata, ContentType: h.ContentType, ContentEncoding: h.ContentEncoding, ContentLanguage: h.ContentLanguage,
		ContentDisposition: h.ContentDisposition, CacheControl: h.CacheControl,
	}, s.copies)
	if err != nil {
		return "", err
	}
	size := max(s.CopyPartSize, from.length/maxParts+1)
	for start := int64(0); start < from.length; start += size {
		if err := m.add(func(number *int32) (*string, error) {
			in := &awss3.UploadPartCopyInput{
				Bucket: &s.bucket, Key: &to, UploadId: &m.id, PartNumber: number, CopySource: &source, CopySourceIfMatch: ifMatch(from.version()),
				CopySourceRange: new(fmt.Sprintf("bytes=%d-%d", start, min(start+size, from.length)-1)),
			}
			switch out, err := send(m.ctx, s.client, "copy", from.key, s.api.UploadPartCopy, func() *awss3.UploadPartCopyInput { return in }); {
			case err != nil:
				return nil, err
			case out.CopyPartResult == nil:
				return nil, s.explain("copy", from.key, errCutShort)
			default:
				return out.CopyPartResult.ETag, nil
			}
		}); err != nil {
			m.abort()
			return "", err
		}
	}
	return m.complete()
}
