package s3

import (
	"context"
	"errors"
	"iter"
	"net/url"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/varvefs/varve/internal/errs"
)

// A page is one answer to a listing.
type page struct {
	objects  []object
	prefixes []string
	next     string // empty on the last
}

func (p page) empty() bool { return len(p.objects)+len(p.prefixes) == 0 }

// last returns the greatest key or prefix.
func (p page) last() (key string) {
	if len(p.objects) > 0 {
		key = p.objects[len(p.objects)-1].key
	}
	if len(p.prefixes) > 0 {
		key = max(key, p.prefixes[len(p.prefixes)-1])
	}
	return key
}

// pages fetches each page while the one before is being used.
func (c *client) pages(ctx context.Context, prefix, delimiter string) iter.Seq2[page, error] {
	type result struct {
		page
		err error
	}
	return func(yield func(page, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		results := make(chan result, 1)
		fetch := func(from string) {
			p, err := c.listPage(ctx, prefix, delimiter, from, c.PageLength)
			results <- result{p, err}
		}
		for fetch(""); ; {
			r := <-results
			more := r.err == nil && r.next != ""
			if more {
				go fetch(r.next)
			}
			if wanted := yield(r.page, r.err); !more {
				return
			} else if !wanted {
				cancel()
				<-results
				return
			}
		}
	}
}

// listPage asks for keys to be escaped, since XML cannot carry them all.
func (c *client) listPage(ctx context.Context, prefix, delimiter, from string, length int, more ...func(*awss3.Options)) (p page, err error) {
	in := &awss3.ListObjectsV2Input{Bucket: &c.bucket, Prefix: &prefix, MaxKeys: new(int32(length)), EncodingType: types.EncodingTypeUrl}
	if delimiter != "" {
		in.Delimiter = &delimiter
	}
	if from != "" {
		in.ContinuationToken = &from
	}
	list := c.api.ListObjectsV2
	if c.ListV1 {
		list = c.listV1
	}
	out, err := ask(ctx, c, "list", prefix, list, in, more...)
	if errors.Is(err, errs.NotFound) {
		return p, c.explain("list", prefix, errs.New(errs.Invalid, "the server has no such bucket, or does not speak S3"))
	}
	if err != nil {
		return p, err
	}
	decode := func(text *string) string {
		if out.EncodingType != types.EncodingTypeUrl {
			return aws.ToString(text)
		}
		plain, decodeErr := url.QueryUnescape(aws.ToString(text))
		err = errors.Join(err, decodeErr)
		return plain
	}
	for _, o := range out.Contents {
		p.objects = append(p.objects, object{decode(o.Key), aws.ToInt64(o.Size), aws.ToTime(o.LastModified), aws.ToString(o.ETag)})
	}
	for _, common := range out.CommonPrefixes {
		p.prefixes = append(p.prefixes, decode(common.Prefix))
	}
	if aws.ToBool(out.IsTruncated) {
		if p.next = aws.ToString(out.NextContinuationToken); c.ListV1 {
			p.next = max(decode(out.NextContinuationToken), p.last())
		}
	}
	// Any web server answers a GET, and an empty answer must not pass for an empty directory.
	if err != nil || out.IsTruncated == nil || *out.IsTruncated && (p.next == "" || p.next == from) {
		return page{}, c.explain("list", prefix, errs.New(errs.Invalid, "the answer is not a page of an S3 listing; check the endpoint, or try alluxio.underfs.s3.list.objects.v1"))
	}
	return p, nil
}

// listV1 gives the older call the shape of the newer.
func (c *client) listV1(ctx context.Context, in *awss3.ListObjectsV2Input, more ...func(*awss3.Options)) (*awss3.ListObjectsV2Output, error) {
	out, err := c.api.ListObjects(ctx, &awss3.ListObjectsInput{
		Bucket: in.Bucket, Prefix: in.Prefix, Delimiter: in.Delimiter, MaxKeys: in.MaxKeys, EncodingType: in.EncodingType, Marker: in.ContinuationToken,
	}, more...)
	if err != nil {
		return nil, err
	}
	return &awss3.ListObjectsV2Output{
		Contents: out.Contents, CommonPrefixes: out.CommonPrefixes, EncodingType: out.EncodingType, IsTruncated: out.IsTruncated, NextContinuationToken: out.NextMarker,
	}, nil
}
