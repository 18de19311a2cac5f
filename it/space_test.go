package it

import (
	"fmt"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const smallCache = quotaKey + "=8MB"

// Guarantee 5: an only copy is never dropped.

func TestOnlyCopiesOutlastEvictionAndRestarts(t *testing.T) {
	c := start(t, 1, smallCache)
	kept, waiting, cold := content(1, 2*mib), content(2, 2*mib), content(3, 24*mib)
	mend := c.breakStaging()
	c.write("/kept", kept, sdk.MustCache)
	c.write("/waiting", waiting, sdk.AsyncThrough)
	c.putInUFS("/cold", cold)
	c.wantFile("/cold", cold)
	c.restart(c.Workers[0])
	c.restart(c.Master)
	c.wantFile("/cold", cold)
	c.wantFile("/kept", kept)
	c.wantFile("/waiting", waiting)

	// Once it is persisted, it makes way like any other.
	mend()
	c.awaitState("/waiting", api.Persistence_PERSISTED)
	c.eventually("the persisted file is evicted", func() error {
		if c.wantFile("/cold", cold); c.info("/waiting").CachedBytes > 0 {
			return fmt.Errorf("it is %v", c.info("/waiting"))
		}
		return nil
	})
	c.wantFile("/waiting", waiting)
	c.wantFile("/kept", kept)
}

func TestFileIsLostWhileItsWorkerIsGone(t *testing.T) {
	c := start(t, 1, "alluxio.master.worker.timeout=3s")
	data := content(1, 2*blockSize)
	c.write("/file", data, sdk.MustCache)
	c.Workers[0].Kill()
	c.awaitState("/file", api.Persistence_LOST)
	c.awaitAdmin("doctor", "is lost or stopped, with 2 blocks", "LOST until a worker returns: 1.")
	_, err := c.sdk.ReadFile(c.ctx, "/file", nil)
	wantError(t, err, sdk.ErrLost, "recovers")
	must(t, c.Workers[0].Start())
	c.awaitState("/file", api.Persistence_NOT_PERSISTED)
	c.wantFile("/file", data)
}

func TestSafeModeCallsNothingLost(t *testing.T) {
	c := start(t, 1, "alluxio.master.worker.connect.wait.time=1h")
	data := content(1, 1000)
	c.write("/file", data, sdk.MustCache)
	c.Workers[0].Kill()
	c.restart(c.Master)
	if info := c.info("/file"); info.Persistence != api.Persistence_NOT_PERSISTED || info.CachedBytes != 0 {
		t.Fatalf("in safe mode the file is %v", info)
	}
	_, err := c.with("alluxio.user.block.read.retry.max.duration=50ms").sdk.ReadFile(c.ctx, "/file", nil)
	wantError(t, err, sdk.ErrUnavailable)
	must(t, c.Workers[0].Start())
	c.wantFile("/file", data)
}

func TestEvictUnpersistedKeyGivesUpOnlyCopies(t *testing.T) {
	c := start(t, 1, smallCache, "varve.worker.evict.unpersisted=true")
	c.write("/first", content(1, 5*mib), sdk.MustCache)
	c.write("/second", content(2, 5*mib), sdk.MustCache)
	c.awaitState("/first", api.Persistence_LOST)
	c.wantFile("/second", content(2, 5*mib))
}

// Guarantee 6: a full cache fails only MUST_CACHE.

func TestFullCache(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{"short circuit": {smallCache}, "TCP": {smallCache, overTCP}} {
		t.Run(name, func(t *testing.T) {
			c := start(t, 1, settings...)
			filler, data := content(1, 8*mib), content(2, 3*blockSize)
			c.write("/filler", filler, sdk.MustCache)
			c.putInUFS("/cold", data)
			c.wantFile("/cold", data)
			for _, writeType := range []sdk.WriteType{sdk.CacheThrough, sdk.Through, sdk.AsyncThrough} {
				path := "/" + string(writeType)
				c.write(path, data, writeType)
				c.wantInUFS(path, data)
				c.wantFile(path, data)
			}
			err := c.sdk.WriteFile(c.ctx, "/refused", data, &sdk.CreateOptions{WriteType: sdk.MustCache})
			wantError(t, err, sdk.ErrFull, "is full: 8.00MB of 8.00MB is MUST_CACHE data")
			c.wantGone("/refused")
			c.wantFile("/filler", filler)
		})
	}
}

func TestFileOfThreeTimesTheCache(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		workers  int
		settings []string
	}{
		"one worker":               {1, []string{quotaKey + "=9MB"}},
		"three workers":            {3, []string{quotaKey + "=3MB"}},
		"three workers, TCP":       {3, []string{quotaKey + "=3MB", overTCP}},
		"a block beyond the cache": {1, []string{quotaKey + "=9MB", "alluxio.user.block.size.bytes.default=64MB"}},
	} {
		t.Run(name, func(t *testing.T) {
			c := start(t, test.workers, test.settings...)
			for i, writeType := range []sdk.WriteType{sdk.AsyncThrough, sdk.CacheThrough, sdk.Through} {
				path, data := "/"+string(writeType), content(uint64(i), 27*mib+5)
				c.write(path, data, writeType)
				c.wantInUFS(path, data)
				c.wantFile(path, data)
			}
			c.write("/after", content(9, 2*mib), sdk.MustCache) // so nothing is left guarded
		})
	}
}

func TestMustCacheFileSpreadsOverWorkersAndDirs(t *testing.T) {
	c := start(t, 3, "alluxio.worker.tieredstore.level0.dirs.path=${tier}/a,${tier}/b", quotaKey+"=3MB")
	data := content(1, 12*blockSize)
	c.write("/file", data, sdk.MustCache)
	c.wantFile("/file", data)
	for _, worker := range c.Workers {
		if files := blockFiles(worker, "*"); len(files) != 4 {
			t.Errorf("worker %s has %q", worker.Address, files)
		}
	}
}

func TestAsyncWriterWaitsForOtherPersistsToMakeRoom(t *testing.T) {
	c := start(t, 1, smallCache, "varve.worker.persist.wait=1h", "alluxio.user.streaming.data.write.timeout=5s")
	reached, release := c.hold(c.Workers[0], "staged")
	c.write("/first", content(1, 6*mib), sdk.AsyncThrough)
	reached()
	result := make(chan error)
	go func() { result <- c.sdk.WriteFile(c.ctx, "/second", content(2, 6*mib), nil) }()
	c.awaitUsed("shows the second writer", func(used int64) bool { return used > 7*mib })
	release()
	must(t, <-result)
	c.awaitCached("/second", 6*mib) // which a write-through would not have got to
	c.awaitState("/second", api.Persistence_PERSISTED)
}

func TestIdleDescriptorsAreRecalledToMakeRoom(t *testing.T) {
	c := start(t, 1, smallCache)
	data, got := content(1, 7*mib), make([]byte, 7*mib)
	c.write("/held", data, sdk.CacheThrough)
	file := c.open("/held")
	_, err := file.ReadAt(got, 0)
	must(t, err)
	c.write("/new", content(2, 7*mib), sdk.MustCache)
	_, err = file.ReadAt(got, 0)
	must(t, err)
	same(t, "a read after the recall", got, data)
}

func TestLeastRecentlyUsedGoesFirst(t *testing.T) {
	c := start(t, 1, quotaKey+"=3MB")
	for _, path := range []string{"/a", "/b", "/c"} {
		c.write(path, content(1, mib), sdk.CacheThrough)
	}
	c.with(overTCP).wantFile("/a", content(1, mib))
	c.write("/d", content(1, mib), sdk.CacheThrough)
	c.awaitCached("/b", 0)
	c.awaitCached("/a", mib)
	c.awaitCached("/c", mib)
}

func TestSparseReadsKeepOnlyTheirPages(t *testing.T) {
	c := start(t, 1, "alluxio.user.block.size.bytes.default=16MB")
	data := content(1, 16*mib)
	c.putInUFS("/file", data)
	file := c.open("/file")
	readPage := func(page int) {
		got := make([]byte, 100)
		_, err := file.ReadAt(got, int64(page*mib+5))
		must(t, err)
		same(t, "a sparse read", got, data[page*mib+5:][:100])
	}
	for _, page := range []int{14, 12, 10} {
		readPage(page)
	}
	c.awaitUsedExactly(3 * mib)
	c.awaitCached("/file", 0)
	c.restart(c.Workers[0])
	c.awaitUsedExactly(0)
	for page := 14; page >= 0; page -= 2 {
		readPage(page)
	}
	c.awaitCached("/file", len(data))
}

func TestCachePromoteMovesABlockUp(t *testing.T) {
	c := start(t, 1, "alluxio.worker.tieredstore.levels=2", "alluxio.worker.tieredstore.level0.dirs.path=${tier}/top", quotaKey+"=1MB",
		"alluxio.worker.tieredstore.level1.alias=SSD", "alluxio.worker.tieredstore.level1.dirs.path=${tier}/low", "alluxio.worker.tieredstore.level1.dirs.quota=8MB")
	data := content(1, 700*kib)
	c.write("/top", data, sdk.CacheThrough)
	c.write("/low", data, sdk.CacheThrough)
	same(t, "a read in place", sdkDriver{}.get(c, "/low", sdk.Cache), data)
	if copies := c.blocks("/low")[0].Copies; copies[0].Tier != "SSD" {
		t.Fatalf("the block is at %v", copies)
	}
	same(t, "a promoting read", sdkDriver{}.get(c, "/low", sdk.CachePromote), data)
	c.awaitInfo("/low", "is in memory", func(info *api.FileInfo) bool { return info.MemoryBytes == info.Length })
}

func TestReadersAndWritersShareATinyCache(t *testing.T) {
	c := start(t, 2, quotaKey+"=4MB", "varve.worker.persist.wait=200ms")
	var group errgroup.Group
	for i := range 8 {
		client := c.sdk
		if i%2 == 1 {
			client = c.connect(overTCP)
		}
		group.Go(func() error {
			for round := range 4 {
				path, data := fmt.Sprint("/f", i), content(uint64(10*i+round), 2*blockSize+round)
				if err := client.WriteFile(c.ctx, path, data, &sdk.CreateOptions{WriteType: writeTypes[1+round%3], Overwrite: true}); err != nil {
					return err
				}
				if got, err := client.ReadFile(c.ctx, path, nil); err != nil || string(got) != string(data) {
					return fmt.Errorf("%s read as %d other bytes: %w", path, len(got), err)
				}
			}
			return nil
		})
	}
	must(t, group.Wait())
}
