package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
)

const (
	mountPoint = "/s3"
	// slowRounds is enough for rows that the link dominates, and that take long.
	slowRounds = 3
)

var slowLink = teststore.Rules{Delay: 20 * time.Millisecond, Rate: 50_000_000}

// A slowBucket is a real S3 server behind a proxy that makes it a distant one.
type slowBucket struct {
	*teststore.Bucket
	rig     *rig
	client  *sdk.Client
	direct  *s3.Client
	mounted bool
}

func (r *rig) newSlowBucket() (*slowBucket, error) {
	server, err := teststore.StartS3()
	if err != nil {
		return nil, err
	}
	r.cleanUps = append(r.cleanUps, server.Close)
	b := &slowBucket{rig: r}
	if b.Bucket, err = server.NewBucket(); err != nil {
		return nil, err
	}
	r.cleanUps = append(r.cleanUps, b.Close)
	b.Set(slowLink)
	b.direct = teststore.NewClient(b.URL, &http.Transport{DisableCompression: true})
	b.client, err = r.connect(nil)
	return b, err
}

func (r *rig) bucketWithBigFile() (*slowBucket, error) {
	b, err := r.newSlowBucket()
	if err != nil {
		return nil, err
	}
	piece := make([]byte, mib)
	_, _ = rand.NewChaCha8([32]byte{}).Read(piece) // it cannot fail
	return b, errors.Join(b.Put(bigFile, bytes.Repeat(piece, fileSize/mib)), b.chill())
}

// chill mounts the bucket afresh, so that nothing of it is known or cached.
func (b *slowBucket) chill() error {
	if b.mounted {
		if err := errors.Join(b.client.Unmount(b.rig.ctx, mountPoint), b.rig.awaitTier(0)); err != nil {
			return err
		}
	}
	_, err := b.client.Mount(b.rig.ctx, mountPoint, b.URI(), &sdk.MountOptions{Shared: true, Properties: b.Options()})
	b.mounted = err == nil
	return err
}

func (b *slowBucket) get(offset, length int64) error {
	out, err := b.direct.GetObject(b.rig.ctx, &s3.GetObjectInput{
		Bucket: &b.Name, Key: new(bigFile[1:]), Range: new(fmt.Sprintf("bytes=%d-%d", offset, offset+length-1)),
	})
	if err != nil {
		return err
	}
	_, err = io.CopyN(io.Discard, out.Body, length)
	return errors.Join(err, out.Body.Close())
}

func (b *slowBucket) scan(client *sdk.Client) error {
	file, err := client.Open(b.rig.ctx, mountPoint+bigFile, nil)
	if err != nil {
		return err
	}
	return errors.Join(drain(file), file.Close())
}

func coldScan(r *rig) (varve, baseline measure, err error) {
	r.rounds = min(r.rounds, slowRounds)
	b, err := r.bucketWithBigFile()
	return func() (float64, error) {
		rate, err := throughput(func() error { return b.scan(b.client) })()
		return rate, errors.Join(err, b.chill())
	}, throughput(func() error { return b.get(0, fileSize) }), err
}

// perSecond times one piece of work that does count things.
func perSecond(count float64, work func() error) (float64, error) {
	start := time.Now()
	err := work()
	return count / time.Since(start).Seconds(), err
}

// coldTouch reads in the middle of a new block each round. Opening the file is
// not timed, as the baseline does not look the object up either.
func coldTouch(r *rig) (varve, baseline measure, err error) {
	const blockSize = 64 * mib
	r.rounds = min(r.rounds, fileSize/blockSize-1)
	b, err := r.bucketWithBigFile()
	if err != nil {
		return nil, nil, err
	}
	file, err := b.client.Open(r.ctx, mountPoint+bigFile, nil)
	if err != nil {
		return nil, nil, err
	}
	r.cleanUps = append(r.cleanUps, file.Close)
	offset := int64(blockSize/2 + 12345)
	varve = func() (float64, error) {
		defer func() { offset += blockSize }()
		return perSecond(1, func() error {
			_, err := file.ReadAt(make([]byte, 4096), offset)
			return err
		})
	}
	return varve, func() (float64, error) { return perSecond(1, func() error { return b.get(offset/mib*mib, mib) }) }, nil
}

// putObjects makes a directory of empty objects.
func (b *slowBucket) putObjects(dir string, count int) error {
	err := os.Mkdir(filepath.Join(b.Folder(), dir), 0o755)
	for n := 0; n < count && err == nil; n++ {
		err = os.WriteFile(filepath.Join(b.Folder(), dir, fmt.Sprintf("part-%07d.parquet", n)), nil, 0o644)
	}
	return err
}

func (b *slowBucket) list(dir string, want int) error {
	return b.rig.list(b.client, mountPoint+dir, want)
}

func coldListing(r *rig) (varve, baseline measure, err error) {
	const objects = 100_000
	r.rounds = min(r.rounds, slowRounds)
	b, err := r.newSlowBucket()
	if err != nil {
		return nil, nil, err
	}
	varve = func() (float64, error) {
		rate, err := perSecond(objects, func() error { return b.list("/table", objects) })
		return rate, errors.Join(err, b.chill())
	}
	baseline = func() (float64, error) {
		return perSecond(objects, func() (err error) {
			pages := s3.NewListObjectsV2Paginator(b.direct, &s3.ListObjectsV2Input{Bucket: &b.Name, Prefix: new("table/"), Delimiter: new("/")})
			for pages.HasMorePages() && err == nil {
				_, err = pages.NextPage(r.ctx)
			}
			return err
		})
	}
	return varve, baseline, errors.Join(b.putObjects("table", objects), b.chill())
}
