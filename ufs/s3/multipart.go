package s3

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/varvefs/varve/internal/errs"
)

const maxParts = 10_000

// A multipart is an object being made of parts, several at a time. It ends with
// complete or abort. Its methods are for one goroutine.
type multipart struct {
	*client
	key, id string
	ctx     context.Context
	stop    context.CancelCauseFunc // with the first part's error
	slots   chan struct{}
	started int32
	running sync.WaitGroup

	mu    sync.Mutex
	parts []types.CompletedPart
}

func (c *client) encryption() types.ServerSideEncryption {
	if c.Encrypt {
		return types.ServerSideEncryptionAes256
	}
	return ""
}

func (c *client) startMultipart(ctx context.Context, in *awss3.CreateMultipartUploadInput, slots chan struct{}) (*multipart, error) {
	in.Bucket, in.ServerSideEncryption = &c.bucket, cmp.Or(in.ServerSideEncryption, c.encryption())
	out, err := ask(ctx, c, "write", *in.Key, c.api.CreateMultipartUpload, in)
	if err != nil {
		return nil, err
	}
	m := &multipart{client: c, key: *in.Key, id: aws.ToString(out.UploadId), slots: slots}
	m.ctx, m.stop = context.WithCancelCause(ctx)
	return m, nil
}

// add waits for a slot, and makes the next part in the background. Its error may
// be that of an earlier one.
func (m *multipart) add(makePart func(number *int32) (etag *string, err error)) error {
	if m.started++; m.started > maxParts {
		return m.explain("write", m.key, errs.New(errs.Invalid, "the object needs more than %d parts", maxParts))
	}
	number := m.started
	select {
	case m.slots <- struct{}{}:
	case <-m.ctx.Done():
		return m.failure()
	}
	m.running.Go(func() {
		defer func() { <-m.slots }()
		etag, err := makePart(&number)
		if err != nil {
			m.stop(err)
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		m.parts = append(m.parts, types.CompletedPart{PartNumber: &number, ETag: etag})
	})
	return m.failure()
}

func (m *multipart) failure() error {
	err := context.Cause(m.ctx)
	if err != nil && errs.KindOf(err) == errs.Internal { // the caller's context has ended
		return m.explain("write", m.key, err)
	}
	return err
}

// complete returns the object's ETag. If it fails, it aborts.
func (m *multipart) complete() (etag string, err error) {
	m.running.Wait()
	slices.SortFunc(m.parts, func(a, b types.CompletedPart) int { return cmp.Compare(*a.PartNumber, *b.PartNumber) })
	in := &awss3.CompleteMultipartUploadInput{Bucket: &m.bucket, Key: &m.key, UploadId: &m.id, MultipartUpload: &types.CompletedMultipartUpload{Parts: m.parts}}
	var out *awss3.CompleteMultipartUploadOutput
	if err = m.failure(); err == nil {
		out, err = send(m.ctx, m.client, "write", m.key, m.api.CompleteMultipartUpload, func() *awss3.CompleteMultipartUploadInput { return in })
	}
	if err != nil {
		m.abort()
		return "", err
	}
	m.stop(nil)
	return aws.ToString(out.ETag), nil
}

// abort waits for the parts first, since one that arrived later would be kept.
func (m *multipart) abort() {
	m.stop(nil)
	m.running.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), cleanUpTime)
	defer cancel()
	_ = m.abortUpload(ctx, m.key, m.id) // a later Discard, or a repeated copy, finds what is left
}

func (c *client) abortUpload(ctx context.Context, key, id string) error {
	_, err := ask(ctx, c, "abort the upload of", key, c.api.AbortMultipartUpload, &awss3.AbortMultipartUploadInput{Bucket: &c.bucket, Key: &key, UploadId: &id})
	return err
}

// eachUpload visits the unfinished uploads whose keys start with prefix.
func (c *client) eachUpload(ctx context.Context, prefix string, visit func(types.MultipartUpload) error) error {
	in := &awss3.ListMultipartUploadsInput{Bucket: &c.bucket, Prefix: &prefix}
	for {
		out, err := ask(ctx, c, "list the uploads of", prefix, c.api.ListMultipartUploads, in)
		if err != nil {
			return err
		}
		for _, upload := range out.Uploads {
			if err := visit(upload); err != nil {
				return err
			}
		}
		if !aws.ToBool(out.IsTruncated) || len(out.Uploads) == 0 {
			return nil
		}
		in.KeyMarker, in.UploadIdMarker = out.NextKeyMarker, out.NextUploadIdMarker
	}
}

// abortUploads ends every unfinished upload of one key.
func (c *client) abortUploads(ctx context.Context, key string) error {
	return c.eachUpload(ctx, key, func(upload types.MultipartUpload) error {
		if aws.ToString(upload.Key) != key {
			return nil
		}
		return c.abortUpload(ctx, key, aws.ToString(upload.UploadId))
	})
}
