package it

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const (
	soonLost  = "alluxio.master.worker.timeout=4s"
	soonAgain = "alluxio.master.replication.check.interval=200ms"
)

// holders returns the workers that have a file's block on their disks.
func (c *cluster) holders(block sdk.Block) []*testcluster.Daemon {
	return slices.DeleteFunc(slices.Clone(c.Workers), func(w *testcluster.Daemon) bool {
		committed, _ := spaceOf(blockFiles(w, block.ID))
		return !w.Running() || committed != block.Length
	})
}

// copiesAre asks both the master and the disks.
func (c *cluster) copiesAre(path string, want int) error {
	for _, block := range c.blocks(path) {
		if holders := c.holders(block); len(block.Copies) != want || len(holders) != want {
			return fmt.Errorf("block %s of %s is on %d workers, and the master says %v", block.ID, path, len(holders), block.Copies)
		}
	}
	return nil
}

func (c *cluster) awaitCopies(path string, want int) {
	c.t.Helper()
	c.eventually(fmt.Sprint("there are ", want, " copies"), func() error { return c.copiesAre(path, want) })
}

func (c *cluster) setCopies(path string, least, most int) {
	c.t.Helper()
	must(c.t, c.sdk.SetReplication(c.ctx, path, &sdk.ReplicationOptions{Min: &least, Max: &most}))
}

// keepReading fails the test if any read does, until it is stopped.
func (c *cluster) keepReading(path string, want []byte, settings ...string) (stop func()) {
	client := c.connect(settings...)
	ctx, cancel := context.WithCancel(c.ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for reads := 0; ctx.Err() == nil || reads == 0; reads++ {
			if got, err := client.ReadFile(c.ctx, path, nil); err != nil || !slices.Equal(got, want) {
				c.t.Errorf("read %d gave %d bytes: %v", reads, len(got), err)
				return
			}
		}
	})
	stop = func() { cancel(); reading.Wait() }
	c.t.Cleanup(stop)
	return stop
}

// Guarantee 8, on a file that has no other copy than the workers'.
func TestCopiesFollowTheirLimitsUnderAReader(t *testing.T) {
	c := start(t, 4, soonLost, soonAgain)
	data := content(1, 2*blockSize+9)
	c.write("/file", data, sdk.MustCache)
	defer c.keepReading("/file", data)()
	defer c.keepReading("/file", data, overTCP)()
	c.setCopies("/file", 3, -1)
	c.awaitCopies("/file", 3)

	victim := c.holders(c.blocks("/file")[0])[0]
	victim.Kill()
	c.awaitCopies("/file", 3)
	c.setCopies("/file", 3, 3)
	must(t, victim.Start())
	c.awaitCopies("/file", 3)

	c.setCopies("/file", 0, 1)
	c.awaitCopies("/file", 1)
	c.setCopies("/file", 0, 0)
	c.restart(c.Master)
	c.awaitCopies("/file", 1)
}

func TestCopiesExistWhenTheWriterIsClosed(t *testing.T) {
	c := start(t, 3, soonLost)
	data := content(2, blockSize+1)
	for _, writeType := range []sdk.WriteType{sdk.MustCache, sdk.CacheThrough, sdk.AsyncThrough} {
		path := "/" + string(writeType)
		must(t, c.sdk.WriteFile(c.ctx, path, data, &sdk.CreateOptions{WriteType: writeType, MinCopies: new(2)}))
		must(t, c.copiesAre(path, 2))
	}
	wantError(t, c.sdk.WriteFile(c.ctx, "/many", data, &sdk.CreateOptions{MinCopies: new(4)}), sdk.ErrFull, "3 are in service")
	wantError(t, c.sdk.WriteFile(c.ctx, "/none", data, &sdk.CreateOptions{WriteType: sdk.MustCache, MaxCopies: new(0)}), fs.ErrInvalid)

	must(t, c.sdk.WriteFile(c.ctx, "/none", data, &sdk.CreateOptions{MaxCopies: new(0)}))
	c.wantInUFS("/none", data)
	c.wantFile("/none", data)
	if files := blockFiles(c.Workers[0], c.blocks("/none")[0].ID); len(files) > 0 || c.info("/none").CachedBytes > 0 {
		t.Fatal("a file with no copies allowed is cached")
	}

	durable := c.with("alluxio.user.file.replication.durable=2", "alluxio.user.file.replication.max=1", "alluxio.user.file.persistence.initial.wait.time=-1")
	durable.write("/durable", data, sdk.AsyncThrough)
	must(t, c.copiesAre("/durable", 2))
	c.holders(c.blocks("/durable")[0])[0].Kill()
	c.awaitCopies("/durable", 2)
	must(t, c.sdk.Persist(c.ctx, "/durable", nil))
	c.wantInUFS("/durable", data)
	c.awaitCopies("/durable", 1)
}

func TestEvictionEverywhereStopsAtTheMinimum(t *testing.T) {
	c := start(t, 3, quotaKey+"=4MB", "alluxio.master.worker.connect.wait.time=200ms")
	data := content(3, mib)
	c.write("/kept", data, sdk.Through)
	must(t, c.sdk.Load(c.ctx, "/kept", &sdk.LoadOptions{Target: sdk.Target{Copies: 3}}))
	c.setCopies("/kept", 2, -1)
	c.awaitPinned("/kept", 2)
	must(t, c.under.Delete("/kept")) // so that a copy too few could not be fetched again
	c.restart(c.Workers[0])
	flood := func() {
		for n := range 6 {
			path := fmt.Sprint("/flood", n)
			c.write(path, data, sdk.Through)
			must(t, c.sdk.Load(c.ctx, path, &sdk.LoadOptions{Target: sdk.Target{Copies: 3}}))
		}
	}
	c.awaitPinned("/kept", 2)
	flood()
	c.awaitCopies("/kept", 2)
	c.wantFile("/kept", data)
	must(t, c.sdk.Unpin(c.ctx, "/kept"))
	c.awaitPinned("/kept", 0)
	flood()
	c.awaitCopies("/kept", 0)
}

// awaitPinned looks at the headers of the first block's copies.
func (c *cluster) awaitPinned(path string, want int) {
	c.t.Helper()
	c.eventually(fmt.Sprint(want, " copies are pinned"), func() error {
		pinned := 0
		for _, w := range c.Workers {
			for _, file := range blockFiles(w, c.blocks(path)[0].ID) {
				if header, _ := os.ReadFile(file + ".sum"); len(header) > 6 {
					pinned += int(header[6])
				}
			}
		}
		if pinned != want {
			return fmt.Errorf("%d are", pinned)
		}
		return nil
	})
}

func TestTrimmingNeverKeepsOnlyADamagedCopy(t *testing.T) {
	c := start(t, 2, soonAgain)
	for n, spoilt := range c.Workers {
		path, data := fmt.Sprint("/file", n), content(4, 100*kib)
		must(t, c.sdk.WriteFile(c.ctx, path, data, &sdk.CreateOptions{WriteType: sdk.MustCache, MinCopies: new(2)}))
		must(t, os.WriteFile(blockFiles(spoilt, c.blocks(path)[0].ID)[0], make([]byte, len(data)), 0o600))
		c.setCopies(path, 0, 1)
		c.eventually("one good copy is left", func() error {
			got, err := c.sdk.ReadFile(c.ctx, path, nil)
			if err == nil && !slices.Equal(got, data) {
				err = errors.New("the bytes are wrong")
			}
			return errors.Join(err, c.copiesAre(path, 1))
		})
	}
}

func TestPinMovesToItsMediumAndStaysThere(t *testing.T) {
	const tier = "alluxio.worker.tieredstore."
	c := start(t, 1, tier+"levels=2", tier+"level0.dirs.path=${tier}/0", tier+"level1.alias=SSD", tier+"level1.dirs.path=${tier}/1", tier+"level1.dirs.quota=8MB")
	data := content(5, blockSize+1)
	c.write("/dir/warm", data, sdk.MustCache)
	c.write("/dir/cold", data, sdk.Through)
	must(t, c.sdk.Pin(c.ctx, "/dir", "SSD"))
	c.write("/dir/later", data, sdk.AsyncThrough)
	c.putInUFS("/dir/found", data)
	must(t, c.sdk.Sync(c.ctx, "/dir/found"))
	for _, path := range []string{"/dir/warm", "/dir/cold", "/dir/later", "/dir/found"} {
		onSSD := func() error {
			for _, block := range c.blocks(path) {
				if len(block.Copies) != 1 || block.Copies[0].Medium != "SSD" {
					return fmt.Errorf("%s is at %v", path, block.Copies)
				}
			}
			return nil
		}
		c.eventually("it is on its medium", onSSD)
		got, err := c.sdk.ReadFile(c.ctx, path, &sdk.OpenOptions{ReadType: sdk.CachePromote})
		must(t, err, onSSD())
		same(t, path, got, data)
	}
	must(t, c.sdk.Pin(c.ctx, "/dir/warm", "HDD"))
	c.awaitInfo("/dir/warm", "says why", func(info *api.FileInfo) bool { return strings.Contains(info.GetReplicationError(), "HDD") })
}

// startApart gives each worker a host of its own.
func startApart(t *testing.T, workers int, settings ...string) *cluster {
	c := layOut(t, workers, settings...)
	for n, w := range c.Workers {
		w.Properties["alluxio.worker.hostname"], w.Properties["alluxio.worker.bind.host"] = hostOf(n), hostOf(n)
	}
	c.begin()
	return c
}

func hostOf(worker int) string { return "127.0.0." + strconv.Itoa(worker+1) }

func (c *cluster) on(worker int, settings ...string) *cluster {
	return c.with(append(settings, "alluxio.user.hostname="+hostOf(worker))...)
}

func (c *cluster) hosts(path string) (hosts []string) {
	for _, block := range c.blocks(path) {
		for _, copy := range block.Copies {
			hosts = append(hosts, copy.Host)
		}
	}
	slices.Sort(hosts)
	return hosts
}

func TestReadsBringCopiesNearAndOneTakesOverAsTheOnlyCopy(t *testing.T) {
	c := startApart(t, 3, soonLost, quotaKey+"=4MB")
	data := content(6, mib)
	c.on(0).write("/file", data, sdk.MustCache)
	c.on(0, "alluxio.user.file.replication.max=1").write("/single", data, sdk.MustCache)
	c.on(1).wantFile("/single", data)
	c.on(2, "alluxio.user.file.passive.cache.enabled=false").wantFile("/file", data)
	c.on(1).wantFile("/file", data)
	c.awaitCopies("/file", 2)
	if must(t, c.copiesAre("/single", 1)); !slices.Equal(c.hosts("/file"), []string{hostOf(0), hostOf(1)}) {
		t.Fatal(c.hosts("/file"))
	}

	must(t, c.Workers[0].Stop())
	c.eventually("the copy is guarded", func() error {
		if header, err := os.ReadFile(blockFiles(c.Workers[1], c.blocks("/file")[0].ID)[0] + ".sum"); err != nil || header[5] == 0 {
			return errors.Join(err, errors.New("it is not"))
		}
		return nil
	})
	for n := range 6 {
		c.on(1).write(fmt.Sprint("/flood", n), data, sdk.CacheThrough)
	}
	c.wantFile("/file", data)
}

func TestLocationPolicies(t *testing.T) {
	const policy = "alluxio.user.block.write.location.policy.class=alluxio.client.block.policy."
	c := layOut(t, 3, "alluxio.user.block.size.bytes.default=64KB")
	for n, w := range c.Workers {
		w.Properties["alluxio.worker.hostname"], w.Properties["alluxio.worker.bind.host"] = hostOf(n), hostOf(n)
		w.Properties[quotaKey] = []string{"4MB", "8MB", "4GB"}[n]
	}
	c.begin()
	data := content(7, 12*64*kib)
	shares := func(path string) (shares [3]int) {
		for _, host := range c.hosts(path) {
			shares[host[len(host)-1]-'1']++
		}
		return shares
	}
	for n, test := range []struct {
		settings []string
		want     [3]int
	}{
		{[]string{policy + "LocalFirstPolicy"}, [3]int{12, 0, 0}},
		{[]string{policy + "RoundRobinPolicy"}, [3]int{4, 4, 4}},
		{[]string{policy + "MostAvailableFirstPolicy"}, [3]int{0, 0, 12}},
		{[]string{policy + "SpecificHostPolicy", "alluxio.worker.hostname=" + hostOf(1)}, [3]int{0, 12, 0}},
		{[]string{policy + "LocalFirstAvoidEvictionPolicy"}, [3]int{12, 0, 0}},
		{[]string{policy + "LocalFirstAvoidEvictionPolicy", "alluxio.user.block.avoid.eviction.policy.reserved.size.bytes=8MB"}, [3]int{0, 0, 12}},
	} {
		path := fmt.Sprint("/file", n)
		if c.on(0, test.settings...).write(path, data, sdk.MustCache); shares(path) != test.want {
			t.Errorf("%s: %v", test.settings, shares(path))
		}
	}
	if c.on(0, policy+"CapacityBaseRandomPolicy").write("/weighted", data, sdk.MustCache); shares("/weighted")[2] < 8 {
		t.Errorf("by capacity: %v", shares("/weighted"))
	}

	c.putInUFS("/cold", data)
	c.on(1, "alluxio.user.ufs.block.read.location.policy=LocalFirstPolicy").wantFile("/cold", data)
	c.awaitCached("/cold", len(data))
	if shares("/cold") != [3]int{0, 12, 0} {
		t.Errorf("fetched locally: %v", shares("/cold"))
	}
	must(t, c.sdk.Free(c.ctx, "/cold", nil))
	c.awaitCopies("/cold", 0)
	for n := range 3 {
		c.on(n, "alluxio.user.file.passive.cache.enabled=false").wantFile("/cold", data)
	}
	c.awaitCopies("/cold", 1)
}

func TestDecommissionHandsOnEverythingAndWaitsForReaders(t *testing.T) {
	c := startApart(t, 3, soonAgain)
	data, near := content(8, 2*blockSize), c.on(0)
	near.write("/only", data, sdk.MustCache)
	near.write("/cached", data, sdk.CacheThrough)
	must(t, near.sdk.WriteFile(c.ctx, "/twice", data, &sdk.CreateOptions{MinCopies: new(2)}))
	writer := near.begun("/unfinished", data[:blockSize+mib], sdk.MustCache)
	defer near.keepReading("/only", data)()

	request := &api.DecommissionRequest{WorkerID: c.blocks("/only")[0].Copies[0].WorkerID}
	await := func(what string, holds func(*api.DecommissionResponse) bool) {
		c.eventually(what, func() error {
			state, err := c.admin.Master().Decommission(c.ctx, request)
			if err == nil && !holds(state) {
				err = fmt.Errorf("%v", state)
			}
			return err
		})
	}
	await("only the writer is left", func(s *api.DecommissionResponse) bool {
		return s.BlocksLeft == 1 && !s.Safe && strings.Contains(s.GetObstacle(), "/unfinished")
	})
	if near.write("/new", data, sdk.MustCache); slices.Contains(c.hosts("/new"), hostOf(0)) {
		t.Fatal("a decommissioned worker took a block")
	}
	c.restart(c.Master)
	_, err := writer.Write(data[blockSize+mib:])
	must(t, err, writer.Close())
	await("it is safe", func(s *api.DecommissionResponse) bool { return s.Safe })
	c.Workers[0].Kill()
	for path, copies := range map[string]int{"/only": 1, "/cached": 1, "/twice": 2, "/unfinished": 1} {
		must(t, c.copiesAre(path, copies))
		c.wantFile(path, data)
	}
}
