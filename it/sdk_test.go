package it

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"testing"
	"testing/fstest"
	"testing/iotest"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/sdk"
)

func TestFS(t *testing.T) {
	c := start(t, 1, "alluxio.user.block.size.bytes.default=4KB")
	c.write("/top", content(1, 9000), sdk.MustCache)
	c.write("/dir/empty", nil, sdk.Through)
	c.write("/dir/sub/a b", []byte("data"), sdk.CacheThrough)
	c.putInUFS("/cold/file", []byte("cold"))
	must(t, c.sdk.Mkdir(c.ctx, "/hollow", nil))
	must(t, fstest.TestFS(c.sdk.FS(c.ctx), "top", "dir/empty", "dir/sub/a b", "cold/file", "hollow"))
}

func TestFileBehavesLikeAnyReader(t *testing.T) {
	c := start(t, 1, "alluxio.user.block.size.bytes.default=5000")
	data := content(1, 12_000)
	c.write("/file", data, sdk.MustCache)
	for _, c := range []*cluster{c, c.with(overTCP), c.with(overTCP, "alluxio.user.client.cache.enabled=true", "alluxio.user.client.cache.page.size=4KB")} {
		file := c.open("/file")
		_, err := file.Seek(100, io.SeekStart)
		must(t, err)
		var rest bytes.Buffer
		_, err = file.WriteTo(&rest)
		must(t, err, file.Close())
		same(t, "WriteTo", rest.Bytes(), data[100:])
		_, err = file.ReadAt(make([]byte, 1), 0)
		wantError(t, err, fs.ErrClosed)
	}
	must(t, iotest.TestReader(c.open("/file"), data))
}

func TestReadAtFromManyGoroutines(t *testing.T) {
	c := start(t, 2, "alluxio.user.block.size.bytes.default=8KB")
	data := content(1, 300*8*kib) // more blocks than a file keeps open
	c.putInUFS("/cold", data)
	c.write("/cached", data, sdk.MustCache)
	var group errgroup.Group
	for i, file := range []*sdk.File{c.open("/cold"), c.open("/cached"), c.with(overTCP).open("/cached")} {
		for seed := range 4 {
			group.Go(func() error {
				random, got := rand.New(rand.NewPCG(uint64(i), uint64(seed))), make([]byte, 10_000)
				for range 150 {
					at := random.IntN(len(data) - len(got))
					if _, err := file.ReadAt(got, int64(at)); err != nil || !bytes.Equal(got, data[at:at+len(got)]) {
						return fmt.Errorf("wrong bytes at %d: %w", at, err)
					}
				}
				return nil
			})
		}
	}
	must(t, group.Wait())
}

func TestCancelledContextEndsOnlyItsOwnWork(t *testing.T) {
	c := start(t, 1)
	data := content(1, 2*blockSize)
	c.write("/file", data, sdk.MustCache)
	ctx, cancel := context.WithCancel(c.ctx)
	file, openErr := c.sdk.Open(ctx, "/file", nil)
	w, createErr := c.sdk.Create(ctx, "/new", nil)
	must(t, openErr, createErr)
	_, writeErr := w.Write(data)
	_, readErr := file.Read(make([]byte, 10))
	must(t, writeErr, readErr)
	cancel()
	_, err := file.Read(make([]byte, 10))
	wantError(t, err, context.Canceled)
	wantError(t, w.Close(), context.Canceled)
	must(t, file.Close())
	c.wantGone("/new")
	c.wantFile("/file", data)
}

func TestMetadataCache(t *testing.T) {
	c := start(t, 1)
	cached := c.with("alluxio.user.metadata.cache.enabled=true")
	sizeOf := func(path string) int64 {
		info, err := cached.sdk.Stat(c.ctx, path)
		must(t, err)
		return info.Size()
	}

	// It reads its own writes, while other goroutines fill the cache with old answers.
	c.write("/file", nil, sdk.MustCache)
	ctx, stop := context.WithCancel(c.ctx)
	var fillers errgroup.Group
	for range 2 {
		fillers.Go(func() error {
			for ctx.Err() == nil {
				if _, err := cached.sdk.Stat(c.ctx, "/file"); err != nil {
					return err
				}
			}
			return nil
		})
	}
	defer func() { stop(); must(t, fillers.Wait()) }()
	for size := range 30 {
		if cached.write("/file", make([]byte, size), sdk.MustCache); sizeOf("/file") != int64(size) {
			t.Fatalf("wrote %d bytes and then saw %d", size, sizeOf("/file"))
		}
	}

	// And it does cache: what another client does goes unseen.
	size := 100
	c.eventually("an answer comes from the cache", func() error {
		size++
		if c.write("/file", make([]byte, size), sdk.MustCache); sizeOf("/file") == int64(size) {
			return fmt.Errorf("it saw the size %d", size)
		}
		return nil
	})
}

func TestPageCacheSparesTheWorker(t *testing.T) {
	c := start(t, 1, overTCP, "alluxio.user.client.cache.enabled=true", "alluxio.user.block.read.retry.max.duration=10ms")
	data, got := content(1, blockSize), make([]byte, 100)
	c.write("/file", data, sdk.MustCache)
	file := c.open("/file")
	c.eventually("a page is read with the worker dead", func() error { // the cache admits in the background
		_, err := file.ReadAt(got, 5000)
		must(t, err)
		c.Workers[0].Kill()
		_, err = file.ReadAt(got, 6000)
		must(t, c.Workers[0].Start())
		return err
	})
	same(t, "the cached page", got, data[6000:6100])
}

func TestClusterDefaultsReachClientsThatHaveNoneOfTheirOwn(t *testing.T) {
	c := start(t, 1, "alluxio.user.file.writetype.default=THROUGH")
	for path, client := range map[string]*sdk.Client{
		"/default": c.sdk,
		"/own":     c.connect("alluxio.user.file.writetype.default=MUST_CACHE"),
		"/deaf":    c.connect("alluxio.user.conf.cluster.default.enabled=false"),
	} {
		must(t, client.WriteFile(c.ctx, path, []byte("data"), nil))
		if cached := c.info(path).CachedBytes > 0; cached == (path == "/default") {
			t.Errorf("%s is %v", path, c.info(path))
		}
	}
}
