package s3

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"unicode"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/ufs"
)

// maxBatch is the most keys that one request may delete.
const maxBatch = 1000

func (c *client) deleteOne(ctx context.Context, key string) error {
	return c.deleteIf(ctx, object{key: key})
}

// deleteIf spares an object that no longer has the ETag, if one is given and the
// server heeds it.
func (c *client) deleteIf(ctx context.Context, o object) error {
	_, err := ask(ctx, c, "remove", o.key, c.api.DeleteObject, &awss3.DeleteObjectInput{Bucket: &c.bucket, Key: &o.key, IfMatch: c.condition(o)})
	if errors.Is(err, errors.ErrUnsupported) && o.etag != "" {
		c.unconditional.Store(true)
		return c.deleteOne(ctx, o.key)
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, ufs.ErrChanged) {
		return nil
	}
	return err
}

func (c *client) condition(o object) *string {
	if c.unconditional.Load() || strings.HasSuffix(o.key, "/") {
		return nil
	}
	return ifMatch(o.version())
}

// deleteAll asks singly for whatever a batch did not delete. That retries a key
// that was throttled, and gives one that is refused an error of its own.
func (c *client) deleteAll(ctx context.Context, objects []object) error {
	var left []object
	for batch := range slices.Chunk(objects, maxBatch) {
		left = append(left, c.deleteBatch(ctx, batch)...)
	}
	each, stop := context.WithCancel(ctx)
	defer stop()
	var group errgroup.Group
	group.SetLimit(c.Copies)
	var markers []string
	for _, o := range left {
		if strings.HasSuffix(o.key, "/") {
			markers = append(markers, o.key)
		} else {
			group.Go(func() error {
				err := c.deleteIf(each, o)
				if errors.Is(err, ufs.ErrUnavailable) { // so the others would wait in vain too
					stop()
				}
				return err
			})
		}
	}
	err := group.Wait()
	slices.Sort(markers)
	for _, key := range slices.Backward(markers) {
		if err == nil {
			err = c.deleteOne(ctx, key)
		}
	}
	return err
}

// deleteBatch returns the objects that it cannot say are deleted.
func (c *client) deleteBatch(ctx context.Context, batch []object) []object {
	var sent []types.ObjectIdentifier
	for _, o := range batch {
		// XML would turn these into other keys.
		if c.BulkDelete && len(batch) > 1 && !strings.ContainsFunc(o.key, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
			sent = append(sent, types.ObjectIdentifier{Key: &o.key, ETag: c.condition(o)})
		}
	}
	if len(sent) == 0 {
		return batch
	}
	// Servers older than the SDK's CRC32 want Content-MD5.
	out, err := ask(ctx, c, "remove", *sent[0].Key, c.api.DeleteObjects, &awss3.DeleteObjectsInput{Bucket: &c.bucket, Delete: &types.Delete{Objects: sent}},
		awss3.WithAPIOptions(smithyhttp.AddContentChecksumMiddleware))
	deleted := map[string]bool{}
	if err == nil {
		for _, d := range out.Deleted {
			deleted[aws.ToString(d.Key)] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(batch), func(o object) bool { return deleted[o.key] })
}
