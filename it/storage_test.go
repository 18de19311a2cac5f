package it

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/varvefs/varve/sdk"
)

// The settings are those that Alluxio's users have, with small sizes.
func TestStorageSettings(t *testing.T) {
	twoTiers := tiers("MEM ram:10", "HDD hdd1:2 hdd2:5 hdd3:1")
	threeMedia := slices.Concat(tiers("MEM ram:2 ssd1:4 ssd2:4"), []string{store + "level0.dirs.mediumtype=MEM,SSD,SSD"})
	watermarks := func(level int, high, low float64) []string {
		prefix := fmt.Sprint(store, "level", level, ".watermark.")
		return []string{fmt.Sprint(prefix, "high.ratio=", high), fmt.Sprint(prefix, "low.ratio=", low), store + "reserver.interval=20ms"}
	}
	with := func(base []string, more ...string) []string { return slices.Concat(base, more) }
	ramdisk := func(key string) []string {
		return []string{store + "level0.dirs.path=${tier}/ram", quotaKey + "=${alluxio.worker.ramdisk.size}", worker + key + "=300KB"}
	}
	sized := func(c *cluster) {
		c.wantCapacities(3 * unit)
		c.put(sdk.CacheThrough, 1, 2, 3, 4)
		c.wantLayout("ram:2,3,4")
	}
	byFrequency := func(c *cluster) {
		c.put(sdk.CacheThrough, 1, 2)
		c.get(sdk.Cache, 1, 1, 1, 2)
		c.put(sdk.CacheThrough, 3)
		c.wantLayout("ram:1,3")
	}
	for name, test := range map[string]struct {
		settings []string
		check    func(*cluster)
	}{
		"ramdisk size": {ramdisk("ramdisk.size"), sized},
		"memory size":  {ramdisk("memory.size"), sized},
		"several media in one tier": {threeMedia, func(c *cluster) {
			c.wantCapacities(10 * unit)
			c.put(sdk.MustCache, upTo(1, 10)...)
			c.wantLayout("ram:5,8 ssd1:1,3,6,9 ssd2:2,4,7,10")
			c.awaitPlace("/1", "MEM/SSD")
			c.awaitPlace("/5", "MEM/MEM")
		}},
		"round robin": {with(threeMedia, worker+"allocator.class=alluxio.worker.block.allocator.RoundRobinAllocator"), func(c *cluster) {
			c.put(sdk.MustCache, upTo(1, 8)...)
			c.wantLayout("ram:1,4 ssd1:2,5,7 ssd2:3,6,8")
		}},
		"greedy allocator with a reviewer": {
			with(threeMedia, worker+"allocator.class=GreedyAllocator", worker+"reviewer.probabilistic.hardlimit.bytes=100KB", worker+"reviewer.probabilistic.softlimit.bytes=100KB"),
			func(c *cluster) {
				c.put(sdk.MustCache, upTo(1, 10)...)
				c.wantLayout("ram:1,8 ssd1:2,3,4,9 ssd2:5,6,7,10")
			},
		},
		"two tiers on the defaults": {twoTiers, func(c *cluster) {
			c.wantCapacities(10*unit, 8*unit)
			c.awaitAdmin("report", "Used Capacity: 0B", "Reserved Capacity: 180.00KB")
			c.put(sdk.MustCache, upTo(1, 18)...)
			c.awaitPlace("/9", "MEM/MEM")
			c.awaitPlace("/10", "HDD/HDD")
			wantError(c.t, c.sdk.WriteFile(c.ctx, "/more", []byte{1}, &sdk.CreateOptions{WriteType: sdk.MustCache}), sdk.ErrFull, "MUST_CACHE")
		}},
		"a file larger than the top tier": {tiers("MEM ram:30", "SSD ssd:200"), func(c *cluster) {
			for _, client := range []*cluster{c, c.with(overTCP)} {
				data := content(1, 7*blockSize)
				client.write("/big", data, sdk.MustCache)
				client.wantFile("/big", data)
				if info := c.info("/big"); info.MemoryBytes != 2*blockSize {
					c.t.Fatalf("%v", info)
				}
				must(c.t, c.sdk.Remove(c.ctx, "/big", nil))
				c.awaitUsedExactly(0)
			}
		}},
		"a block larger than the top tier": {with(tiers("MEM ram:50", "SSD ssd:200"), "alluxio.user.block.size.bytes.default=64MB"), func(c *cluster) {
			c.write("/fits", content(1, 2*mib), sdk.MustCache)
			c.write("/outgrows", content(2, 9*mib), sdk.MustCache)
			c.awaitPlace("/fits", "MEM/MEM")
			c.awaitPlace("/outgrows", "SSD/SSD")
			c.wantFile("/outgrows", content(2, 9*mib))
		}},
		"four tiers, a write tier and a medium": {
			slices.Concat(tiers("MEM a:9", "SSD b:9", "HDD c:9 d:9", "TAPE e:9"), unmanaged, []string{
				"alluxio.master.tieredstore.global.levels=4", "alluxio.master.tieredstore.global.level3.alias=TAPE",
				"alluxio.master.tieredstore.global.mediumtype=MEM,SSD,HDD,SMR", store + "level2.dirs.mediumtype=HDD,SMR",
			}),
			func(c *cluster) {
				for n, setting := range []string{"write.tier.default=0", "write.tier.default=1", "write.tier.default=-1", "target.media=smr"} {
					c.with("alluxio.user.file."+setting).put(sdk.MustCache, n)
				}
				c.wantLayout("a:0 b:1 d:3 e:2")
				must(c.t, c.sdk.WriteFile(c.ctx, "/lent", content(1, 2*unit+mib/2), &sdk.CreateOptions{Tier: new(-2), Media: []string{"HDD"}}))
				c.awaitPlace("/lent", "HDD/HDD")
				err := c.sdk.WriteFile(c.ctx, "/odd", []byte{1}, &sdk.CreateOptions{Media: []string{"SDD"}})
				if err == nil || !strings.Contains(err.Error(), `no medium "SDD"`) {
					c.t.Fatal(err)
				}
			},
		},
		"free ahead": {with(tiers("MEM ram:4"), store+"free.ahead.bytes=200KB"), func(c *cluster) {
			c.put(sdk.CacheThrough, upTo(1, 5)...)
			c.wantLayout("ram:4,5")
		}},
		"LRFU annotator": {with(tiers("MEM ram:2"), worker+"block.annotator.class=LRFUAnnotator", worker+"block.annotator.lrfu.step.factor=0"), byFrequency},
		"LRFU evictor":   {with(tiers("MEM ram:2"), worker+"evictor.class=alluxio.worker.block.evictor.LRFUEvictor", worker+"evictor.lrfu.step.factor=0.01"), byFrequency},
		"watermarks": {slices.Concat(tiers("MEM ram:20"), watermarks(0, 0.9, 0.75)), func(c *cluster) {
			c.put(sdk.CacheThrough, upTo(1, 18)...)
			c.awaitLayout("ram:4,5,6,7,8,9,10,11,12,13,14,15,16,17,18")
		}},
		"reserver switched off": {with(slices.Concat(tiers("MEM ram:3"), watermarks(0, 0.5, 0.1)), store+"reserver.enabled=false"), sized},
		"watermarks on two tiers": {slices.Concat(twoTiers, watermarks(0, 0.9, 0.7), watermarks(1, 0.9, 0.7), []string{noCoolDown}), func(c *cluster) {
			c.put(sdk.MustCache, upTo(1, 9)...)
			c.awaitLayout("hdd2:1,2 ram:3,4,5,6,7,8,9")
		}},
		"an evictor on two tiers": {slices.Concat(tiers("MEM ram:2", "HDD hdd:2"), unmanaged, []string{worker + "evictor.class=LRUEvictor"}), func(c *cluster) {
			c.put(sdk.CacheThrough, upTo(1, 5)...)
			c.wantLayout("hdd:1,4 ram:2,5")
		}},
		"read types": {slices.Concat(tiers("MEM ram:2", "SSD ssd:9"), unmanaged), func(c *cluster) {
			c.put(sdk.CacheThrough, upTo(1, 4)...)
			c.get(sdk.Cache, 3)
			c.wantLayout("ram:1,2 ssd:3,4")
			c.get(sdk.CachePromote, 3)
			c.with(overTCP).get(sdk.CachePromote, 4)
			c.wantLayout("ram:3,4 ssd:1,2")
			c.awaitPlace("/4", "MEM/MEM")
			c.write("/wide", content(9, 3*unit), sdk.MustCache)
			got, err := c.sdk.ReadFile(c.ctx, "/wide", &sdk.OpenOptions{ReadType: sdk.CachePromote})
			must(c.t, err)
			same(c.t, "a block too large for the top tier", got, content(9, 3*unit))
		}},
		"align and promote": {with(tiers("MEM ram:5", "SSD ssd:20"), noCoolDown, management+"tier.promote.quota.percent=60"), func(c *cluster) {
			c.put(sdk.CacheThrough, upTo(1, 8)...)
			c.awaitLayout("ram:4,5,6,7,8 ssd:1,2,3")
			c.get(sdk.Cache, 1, 2)
			c.awaitLayout("ram:1,2,6,7,8 ssd:3,4,5")
			must(c.t, c.sdk.Remove(c.ctx, "/6", nil), c.sdk.Remove(c.ctx, "/7", nil), c.sdk.Remove(c.ctx, "/8", nil))
			c.awaitLayout("ram:1,2,5 ssd:3,4")
		}},
	} {
		t.Run(name, func(t *testing.T) { test.check(start(t, 1, test.settings...)) })
	}
}

// Each block is read in many calls, which must not make it look popular.
func TestRepeatedScanLargerThanTheCacheGetsHits(t *testing.T) {
	for annotator, enough := range map[string]func(int64) bool{
		"LRUAnnotator":      func(hits int64) bool { return hits <= 1 }, // the master may not have heard of the last eviction
		"WTinyLFUAnnotator": func(hits int64) bool { return hits >= 12 },
	} {
		t.Run(annotator, func(t *testing.T) {
			c := start(t, 1, slices.Concat(tiers("MEM ram:20"), []string{worker + "block.annotator.class=" + annotator, overTCP})...)
			c.put(sdk.Through, upTo(1, 30)...)
			hits := int64(0)
			for pass := range 4 {
				for n := 1; n <= 30; n++ {
					if path, _ := numbered(n); pass == 3 && len(blockFiles(c.Workers[0], c.blocks(path)[0].ID)) > 0 {
						hits++
					}
					file := c.open(fmt.Sprint("/", n))
					for at := int64(0); at < unit; at += unit / 5 {
						_, err := file.ReadAt(make([]byte, 10), at)
						must(t, err)
					}
				}
			}
			if !enough(hits) {
				t.Fatalf("the last pass had %d hits", hits)
			}
		})
	}
}

func TestWorkerWithPoliciesOfItsOwn(t *testing.T) {
	c := layOut(t, 1, slices.Concat(tiers("MEM a:1 b:3"), []string{
		worker + "block.annotator.class=com.example.SmallFirstAnnotator", worker + "allocator.class=LastDirAllocator", worker + "evictor.class=SpareHeadsEvictor",
	})...)
	must(t, c.Master.Start())
	if err := c.Workers[0].Start(); err == nil || !strings.Contains(err.Error(), `there is no annotator called "com.example.SmallFirstAnnotator"`) {
		t.Fatalf("a worker that lacks the policies: %v", err)
	}
	c.Workers[0].Binary = filepath.Join(c.Dir, "customworker")
	must(t, build("../tools/examples/customworker", c.Workers[0].Binary), c.Workers[0].Start())
	c.sdk = c.connect()

	c.write("/1", content(1, unit/2), sdk.CacheThrough)
	c.write("/2", content(2, 2*unit), sdk.CacheThrough)
	c.write("/3", content(3, 2*unit), sdk.CacheThrough)
	c.wantLayout("b:1,3") // the larger went, not the older

	must(t, c.sdk.Remove(c.ctx, "/3", nil))
	c.awaitUsedExactly(unit / 2)
	must(t, c.sdk.WriteFile(c.ctx, "/4", content(4, 3*unit), &sdk.CreateOptions{WriteType: sdk.CacheThrough, BlockSize: unit}))
	c.write("/5", content(5, unit), sdk.CacheThrough)
	c.wantLayout("a:5 b:1,4") // the last block of 4 went, and none of the first blocks
}
