package it

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/varvefs/varve/sdk"
)

func TestWorkerKilledInMidMoveKeepsOneGoodCopy(t *testing.T) {
	for point, want := range map[string]string{"copied": "hdd:1", "sealed": "ssd:1"} {
		t.Run(point, func(t *testing.T) {
			c := start(t, 1, append(tiers("SSD ssd:5", "HDD hdd:5"), noCoolDown)...)
			d := c.Workers[0]
			awaitReached, release := c.hold(d, point)
			c.with("alluxio.user.file.write.tier.default=1").put(sdk.MustCache, 1)
			awaitReached()
			c.wantLayout("hdd:1 ssd:1")
			c.get(sdk.Cache, 1)
			d.Kill()
			release()
			d.Properties[management+"tier.promote.enabled"] = "false"
			must(t, d.Start())
			c.wantLayout(want)
			c.get(sdk.Cache, 1)
		})
	}
}

func TestWritersReadersAndPromotersAtOnce(t *testing.T) {
	const files, fileSize = 24, blockSize + 200*kib // three times the top tier
	for name, policy := range map[string][]string{
		"annotator": {worker + "block.annotator.class=WTinyLFUAnnotator"},
		"evictor":   {worker + "evictor.class=LRUEvictor", store + "reserver.enabled=true", store + "reserver.interval=20ms"},
	} {
		t.Run(name, func(t *testing.T) {
			c := start(t, 1, slices.Concat(tiers("MEM ram:118", "SSD ssd1:90 ssd2:90", "HDD hdd:400"), policy, []string{noCoolDown, management + "backoff.strategy=DIRECTORY"})...)
			data := make([][]byte, files)
			for n := range data {
				data[n] = content(uint64(n), fileSize)
				c.write(fmt.Sprint("/", n), data[n], []sdk.WriteType{sdk.MustCache, sdk.CacheThrough, sdk.AsyncThrough}[n%3])
			}
			clients := []*sdk.Client{c.sdk, c.connect(overTCP)}
			var group sync.WaitGroup
			for user := range 16 {
				group.Go(func() {
					client, random := clients[user%2], rand.New(rand.NewPCG(uint64(user), 0))
					for range 15 {
						n := random.IntN(files)
						path, readType := fmt.Sprint("/", n), []sdk.ReadType{sdk.CachePromote, sdk.Cache, sdk.CachePromote}[user%3]
						var err error
						if user%3 == 2 {
							path = fmt.Sprint("/own/", user)
							err = client.WriteFile(c.ctx, path, data[n], &sdk.CreateOptions{WriteType: writeTypes[n%4], Overwrite: true})
						}
						got, readErr := client.ReadFile(c.ctx, path, &sdk.OpenOptions{ReadType: readType})
						if err != nil || readErr != nil || !bytes.Equal(got, data[n]) {
							t.Errorf("%s: write: %v; read: %v, %d bytes", path, err, readErr, len(got))
							return
						}
					}
				})
			}
			group.Wait()
			for n := range data {
				c.wantFile(fmt.Sprint("/", n), data[n])
			}
			if _, bad, _ := c.totals(); bad != 0 {
				t.Errorf("%d good copies were taken for bad", bad)
			}
		})
	}
}

func TestFailedDirIsReportedAndTheWorkerCarriesOn(t *testing.T) {
	c := start(t, 1, append(tiers("SSD a:9 b:9"), worker+"allocator.class=GreedyAllocator")...)
	c.put(sdk.CacheThrough, 1)
	c.put(sdk.MustCache, 2)
	must(t, os.Rename(c.dir("a/varveworker"), c.dir("a/unmounted")))
	c.awaitAdmin("report", "Failed Dir: "+c.dir("a/varveworker"), "no such file", "Total Capacity: 900.00KB")
	c.put(sdk.MustCache, 3)
	c.get(sdk.Cache, 1, 3)
	c.wantLayout("b:1,3")

	must(t, os.Rename(c.dir("a/unmounted"), c.dir("a/varveworker")))
	c.restart(c.Workers[0])
	c.wantCapacities(18 * unit)
	c.get(sdk.Cache, 1, 2, 3)
}

func TestUnusableDirStopsTheStart(t *testing.T) {
	c := layOut(t, 1)
	must(t, c.Master.Start(), os.WriteFile(c.dir("file"), nil, 0o644), os.Symlink("/dev/null", c.dir("device")))
	for name, want := range map[string]string{"file": "is not a folder", "file/below": "not a directory", "device": "is a device; mount it"} {
		c.Workers[0].Properties[store+"level0.dirs.path"] = c.dir("good") + "," + c.dir(name)
		if err := c.Workers[0].Start(); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), c.dir("")) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestLoweredQuotaIsMetAndStrangersFilesStay(t *testing.T) {
	c := start(t, 1, slices.Concat(tiers("SSD a:5", "HDD b:5"), unmanaged)...)
	c.put(sdk.MustCache, 1, 2)
	c.put(sdk.CacheThrough, 3, 4)
	strangers := []string{c.dir("a/notes"), c.dir("a/varveworker/123456")}
	must(t, os.WriteFile(strangers[0], nil, 0o644), os.WriteFile(strangers[1], nil, 0o644))
	c.Workers[0].Properties[quotaKey] = "100KB"
	c.restart(c.Workers[0])
	c.awaitLayout("a:2 b:1")
	c.get(sdk.NoCache, 1, 2, 3, 4)
	for _, file := range strangers {
		must(t, os.Remove(file))
	}
}
