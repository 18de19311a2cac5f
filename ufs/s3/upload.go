package s3

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/varvefs/varve/ufs"
)

const (
	// stagedAs is the metadata by which a repeated Publish knows its own object.
	stagedAs = "varve-staged-as"
	// cleanUpTime bounds giving up an upload, which a stopping worker waits for.
	cleanUpTime = 5 * time.Second
	// partsPerDoubling lets 10,000 parts hold the largest object, with no more
	// memory for a small one.
	partsPerDoubling = 1000
	maxPartSize      = 5 << 30
)

func (s *store) Stage(ctx context.Context, id string) (ufs.Upload, error) {
	key, err := s.stagedKey(id)
	if err != nil {
		return nil, err
	}
	return &upload{store: s, ctx: ctx, id: id, key: key}, nil
}

// An upload is one PUT, unless it outgrows a part.
type upload struct {
	*store
	ctx     context.Context
	id, key string
	buf     []byte
	parts   *multipart
}

func (u *upload) partSize() int {
	if u.parts == nil {
		return int(u.PartSize)
	}
	return int(min(u.PartSize<<(u.parts.started/partsPerDoubling), maxPartSize))
}

func (u *upload) Write(p []byte) (n int, err error) {
	for n < len(p) {
		if len(u.buf) == u.partSize() {
			if err := u.sendPart(); err != nil {
				return n, err
			}
			u.buf = make([]byte, 0, u.partSize())
		}
		piece := p[n:min(len(p), n+u.partSize()-len(u.buf))]
		u.buf, n = append(u.buf, piece...), n+len(piece)
	}
	return n, nil
}

// digest has the server check the bytes, which not every signature covers.
func digest(data []byte) *string {
	sum := md5.Sum(data)
	return new(base64.StdEncoding.EncodeToString(sum[:]))
}

func (u *upload) sendPart() (err error) {
	if u.parts == nil {
		in := &awss3.CreateMultipartUploadInput{Key: &u.key, Metadata: map[string]string{stagedAs: u.id}}
		if u.parts, err = u.startMultipart(u.ctx, in, u.uploads); err != nil {
			return err
		}
	}
	m, data := u.parts, u.buf
	return m.add(func(number *int32) (*string, error) {
		out, err := send(m.ctx, m.client, "write", m.key, m.api.UploadPart, func() *awss3.UploadPartInput {
			return &awss3.UploadPartInput{Bucket: &m.bucket, Key: &m.key, UploadId: &m.id, PartNumber: number, Body: bytes.NewReader(data), ContentMD5: digest(data)}
		})
		if err != nil {
			return nil, err
		}
		return out.ETag, nil
	})
}

// Finish's receipt is the ETag.
func (u *upload) Finish() (receipt string, err error) {
	if u.parts == nil {
		receipt, err = u.put(u.ctx, u.key, u.buf, map[string]string{stagedAs: u.id})
	} else if err = u.sendPart(); err == nil {
		receipt, err = u.parts.complete()
		u.parts = nil
	}
	if err != nil {
		u.Abort()
	}
	return receipt, err
}

// Abort leaves what a lost answer may have made, for the master's sweep to discard.
func (u *upload) Abort() {
	if u.parts != nil {
		u.parts.abort()
	}
}

func (c *client) put(ctx context.Context, key string, data []byte, metadata map[string]string) (etag string, err error) {
	if len(data) == 0 { // nothing is on its way that would be worth more time
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.RequestTimeout)
		defer cancel()
	}
	out, err := send(ctx, c, "write", key, c.api.PutObject, func() *awss3.PutObjectInput {
		return &awss3.PutObjectInput{
			Bucket: &c.bucket, Key: &key, Body: bytes.NewReader(data), ContentMD5: digest(data), Metadata: metadata, ServerSideEncryption: c.encryption(),
		}
	})
	if err != nil {
		return "", err
	}
	return aws.ToString(out.ETag), nil
}
