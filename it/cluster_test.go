package it

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const (
	kib = 1 << 10
	mib = 1 << 20
	// blockSize takes more than one piece, and ends in the middle of a chunk.
	blockSize = mib + 256*kib + 100

	quotaKey = "alluxio.worker.tieredstore.level0.dirs.quota"
	overTCP  = "alluxio.user.short.circuit.enabled=false"
	// onDisk makes the tier one whose bytes are not taken on trust.
	onDisk = "alluxio.worker.tieredstore.level0.dirs.mediumtype=SSD"
)

var (
	readTypes  = []sdk.ReadType{sdk.NoCache, sdk.Cache, sdk.CachePromote}
	writeTypes = []sdk.WriteType{sdk.MustCache, sdk.CacheThrough, sdk.Through, sdk.AsyncThrough}
)

// quick shortens the waits that tests would otherwise sit out.
var quick = []string{
	fmt.Sprint("alluxio.user.block.size.bytes.default=", blockSize),
	"alluxio.worker.block.heartbeat.interval=100ms",
	"alluxio.master.persistence.initial.interval=50ms",
	"alluxio.master.persistence.max.interval=200ms",
}

type cluster struct {
	*testcluster.Cluster
	t     *testing.T
	ctx   context.Context
	admin *rpc.Client
	sdk   *sdk.Client // with the cluster's defaults
	// under is the root's store, as other programs see it.
	under   teststore.Store
	buckets []*teststore.Bucket // to be closed after the daemons
	later   []func()            // after the last check
}

func properties(lists ...[]string) map[string]string {
	all := map[string]string{}
	for _, list := range lists {
		for _, setting := range list {
			key, value, _ := strings.Cut(setting, "=")
			all[key] = value
		}
	}
	return all
}

// start runs a test's cluster, in parallel with other tests.
func start(t *testing.T, workers int, settings ...string) *cluster {
	t.Helper()
	c := layOut(t, workers, settings...)
	c.begin()
	return c
}

// layOut is start for a test that has something to do before the daemons run.
func layOut(t *testing.T, workers int, settings ...string) *cluster {
	t.Helper()
	return layOutAs(t, testcluster.Options{Workers: workers}, settings...)
}

func layOutAs(t *testing.T, options testcluster.Options, settings ...string) *cluster {
	t.Helper()
	if options.Relayed && runtime.GOOS != "linux" {
		t.Skip("a relay takes a second loopback address")
	}
	t.Parallel()
	options.Binary, options.Properties = binary, properties(quick, settings)
	processes, err := testcluster.New(options)
	must(t, err)
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	c := &cluster{Cluster: processes, t: t, ctx: ctx, under: teststore.Local(processes.UFS)}
	c.admin = c.callAs(rpc.ClientOptions{})
	t.Cleanup(func() {
		defer cancel()
		defer func() {
			for _, bucket := range c.buckets {
				must(t, bucket.Close())
			}
			for _, do := range c.later {
				do()
			}
		}()
		defer func() { must(t, processes.Close()) }()
		defer c.checkLogs()
		if !t.Failed() && c.Master.Running() {
			c.eventually("nothing has leaked", c.leaks)
		}
	})
	return c
}

// callAs fills in what the options leave out: all masters, this user, and patience.
func (c *cluster) callAs(o rpc.ClientOptions) *rpc.Client {
	if o.Masters == nil {
		o.Masters = c.MasterAddresses()
	}
	o.User, o.RetryFor, o.RetryMaxSleep, o.WorkerTimeout = cmp.Or(o.User, rpc.ProcessUser()), cmp.Or(o.RetryFor, time.Minute), 50*time.Millisecond, time.Minute
	client := rpc.NewClient(o)
	c.later = append(c.later, client.Close)
	return client
}

func (c *cluster) begin() {
	must(c.t, c.Start())
	c.sdk = c.connect()
}

func (c *cluster) checkLogs() {
	for _, d := range c.Daemons() {
		log := d.Log()
		if strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") || strings.Contains(log, teststore.SecretKey) {
			c.t.Errorf("the daemon at %s raced, panicked or logged a secret", d.Address)
		}
		if c.t.Failed() {
			c.t.Logf("log of %s:\n%s", d.Address, log[max(0, len(log)-8*kib):])
		}
	}
}

// leaks compares the accounts with the disk. A partial block's file is sparse,
// and it is the pages that count.
func (c *cluster) leaks() error {
	if staged := c.staged(); len(staged) > 0 {
		return fmt.Errorf("staged files are left: %v", staged)
	}
	workers, _, err := c.admin.ListWorkers(c.ctx)
	for _, info := range workers {
		for _, d := range c.Workers {
			if !strings.HasSuffix(d.Address, fmt.Sprint(":", info.Address.Port)) || !d.Running() {
				continue
			}
			least, most := spaceOf(blockFiles(d, "*"))
			if used := usedOf(info); used < least || used > most {
				return fmt.Errorf("worker %s counts %d bytes, and its files have %d to %d", d.Address, used, least, most)
			}
		}
	}
	return err
}

// spaceOf adds up the committed blocks, and then all.
func spaceOf(files []string) (committed, all int64) {
	for _, file := range files {
		info, err := os.Stat(file)
		sums, _ := os.ReadFile(file + ".sum")
		if err != nil {
			continue
		}
		if all += info.Size(); bytes.HasPrefix(sums, []byte("VRVB")) {
			committed += info.Size()
		}
	}
	return committed, all
}

func usedOf(worker *api.WorkerInfo) (used int64) {
	for _, tier := range worker.Usage.Tiers {
		used += tier.Used
	}
	return used
}

var blockFile = regexp.MustCompile(`-\d+\.\d+$`)

// blockFiles returns the files of a worker's blocks whose id matches a pattern.
func blockFiles(d *testcluster.Daemon, id string) (files []string) {
	for _, pattern := range []string{"/varveworker/", "/*/varveworker/"} {
		matches, _ := filepath.Glob(d.Tier + pattern + id + ".*")
		for _, match := range matches {
			if blockFile.MatchString(match) {
				files = append(files, match)
			}
		}
	}
	return files
}

func (c *cluster) staged() []string {
	files, err := c.under.Staged()
	must(c.t, err)
	return files
}

func (c *cluster) connect(settings ...string) *sdk.Client {
	c.t.Helper()
	all := c.ClientProperties()
	maps.Copy(all, properties([]string{"alluxio.user.rpc.retry.max.sleep=100ms"}, settings))
	config, err := conf.Load(conf.Options{Isolated: true, Runtime: all})
	must(c.t, err)
	client, err := sdk.Connect(c.ctx, &sdk.Options{Config: config})
	must(c.t, err)
	c.t.Cleanup(func() { must(c.t, client.Close()) })
	return client
}

// with returns the cluster with another client.
func (c *cluster) with(settings ...string) *cluster {
	other := *c
	other.sdk = c.connect(settings...)
	return &other
}

// in returns the cluster for a subtest.
func (c *cluster) in(t *testing.T) *cluster {
	other := *c
	other.t = t
	return &other
}

func (c *cluster) restart(d *testcluster.Daemon) {
	c.t.Helper()
	d.Kill()
	must(c.t, d.Start())
}
