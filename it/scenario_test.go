package it

import (
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

var sizes = []int{0, 1, blockSize - 1, blockSize, blockSize + 1, 4*blockSize + 12345}

// A driver is one way of getting files in and out.
type driver interface {
	put(c *cluster, path string, data []byte, writeType sdk.WriteType)
	get(c *cluster, path string, readType sdk.ReadType) []byte
}

func TestScenarios(t *testing.T) {
	t.Parallel()
	caches := []string{overTCP, "alluxio.user.metadata.cache.enabled=true", "alluxio.user.client.cache.enabled=true"}
	for _, d := range []struct {
		name     string
		workers  int
		settings []string
		driver   driver
	}{
		{"short circuit, one worker", 1, nil, sdkDriver{}},
		{"short circuit, three workers", 3, nil, sdkDriver{}},
		{"short circuit, disk", 1, []string{onDisk}, sdkDriver{}},
		{"TCP, one worker", 1, []string{overTCP}, sdkDriver{}},
		{"TCP, three workers", 3, []string{overTCP}, sdkDriver{}},
		{"snappy", 3, []string{overTCP, "varve.network.compression=SNAPPY"}, sdkDriver{}},
		{"client caches", 1, caches, sdkDriver{}},
		{"generated clients", 3, nil, thriftDriver{}},
		{withThreeMasters, 2, nil, sdkDriver{}},
		{withTLS, 2, []string{overTCP}, sdkDriver{}},
		{onS3, 2, nil, sdkDriver{}},
		{onHDFS, 2, nil, sdkDriver{}},
	} {
		t.Run(d.name, func(t *testing.T) {
			c := startOn(t, d.name, d.workers, d.settings...)
			seed := uint64(0)
			for _, writeType := range writeTypes {
				for _, readType := range readTypes {
					for _, size := range sizes {
						seed++
						t.Run(fmt.Sprint(writeType, "/", readType, "/", size), func(t *testing.T) {
							scenario(c.in(t), d.driver, content(seed, size), writeType, readType)
						})
					}
				}
			}
			c.awaitUsedExactly(0)
		})
	}
}

// scenario uses one path throughout, so anything stale would show.
func scenario(c *cluster, d driver, data []byte, writeType sdk.WriteType, readType sdk.ReadType) {
	const path = "/dir/file"
	d.put(c, path, data, writeType)
	cached := len(data)
	if writeType == sdk.Through {
		cached = 0
	}
	if info, err := c.sdk.Stat(c.ctx, path); err != nil || info.Size() != int64(len(data)) || info.CachedBytes != int64(cached) {
		c.t.Fatalf("after the write: %+v, %v", info, err)
	}
	switch writeType {
	case sdk.MustCache:
		c.wantNotInUFS(path)
	case sdk.AsyncThrough:
		c.awaitState(path, api.Persistence_PERSISTED)
		fallthrough
	default:
		c.wantInUFS(path, data)
	}

	same(c.t, "the first read", d.get(c, path, readType), data)
	if readType != sdk.NoCache {
		cached = len(data)
	}
	c.awaitCached(path, cached)
	same(c.t, "the second read", d.get(c, path, readType), data)
	if info := c.info(path); info.CachedBytes != int64(cached) || (info.Persistence == api.Persistence_PERSISTED) == (writeType == sdk.MustCache) {
		c.t.Fatalf("after the reads: %v", info)
	}
	must(c.t, c.sdk.Remove(c.ctx, path, nil))
	c.wantGone(path)
}

type sdkDriver struct{}

// put mixes writes that are buffered with writes that go straight through.
func (sdkDriver) put(c *cluster, path string, data []byte, writeType sdk.WriteType) {
	w, err := c.sdk.Create(c.ctx, path, &sdk.CreateOptions{WriteType: writeType})
	must(c.t, err)
	for i := 0; len(data) > 0; i++ {
		n, err := w.Write(data[:min(len(data), []int{1, 70_000, 3 * mib}[i%3])])
		must(c.t, err)
		data = data[n:]
	}
	must(c.t, w.Close())
}

// get reads in sequence, and checks positioned reads against that.
func (sdkDriver) get(c *cluster, path string, readType sdk.ReadType) []byte {
	file, err := c.sdk.Open(c.ctx, path, &sdk.OpenOptions{ReadType: readType})
	must(c.t, err)
	defer file.Close()
	data := make([]byte, file.Info().Size())
	for i, rest := 0, data; len(rest) > 0; i++ {
		n, err := file.Read(rest[:min(len(rest), []int{7, 5000, 300_000, 2 * mib}[i%4])])
		must(c.t, err)
		rest = rest[n:]
	}
	_, err = file.Read(make([]byte, 1))
	wantError(c.t, err, io.EOF)
	for _, at := range slices.Compact([]int{0, 4095, blockSize - 10, len(data) - 10}) {
		if at >= 0 && at < len(data) {
			part := make([]byte, min(5000, len(data)-at))
			_, err := file.ReadAt(part, int64(at))
			must(c.t, err)
			same(c.t, fmt.Sprint("a read at ", at), part, data[at:at+len(part)])
		}
	}
	return data
}
