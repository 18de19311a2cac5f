package it

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// Guarantee 13: one master leads at a time, and all others follow it.

func layOutQuorum(t *testing.T, workers int, settings ...string) *cluster {
	t.Helper()
	return layOutAs(t, testcluster.Options{Masters: 3, Workers: workers}, settings...)
}

func startQuorum(t *testing.T, workers int, settings ...string) *cluster {
	t.Helper()
	c := layOutQuorum(t, workers, settings...)
	c.begin()
	c.awaitQuorum(3)
	return c
}

func (c *cluster) leader() *testcluster.Daemon {
	c.t.Helper()
	leader, err := c.admin.Master().Describe(c.ctx, &api.DescribeRequest{})
	must(c.t, err)
	return c.Masters[slices.Index(c.MasterAddresses(), leader.Address)]
}

func (c *cluster) standbys() []*testcluster.Daemon {
	leader := c.leader()
	return slices.DeleteFunc(slices.Clone(c.Masters), func(d *testcluster.Daemon) bool { return d == leader })
}

// awaitQuorum waits for so many members, all of them level with the leader and voting.
func (c *cluster) awaitQuorum(size int) {
	c.t.Helper()
	c.eventually("the quorum is whole", func() error {
		quorum, err := c.admin.Master().GetQuorum(c.ctx, &api.GetQuorumRequest{})
		if err == nil && (len(quorum.Members) != size || slices.ContainsFunc(quorum.Members, func(m *api.MemberState) bool { return !m.Voter || m.Trouble != nil || m.Behind > 0 })) {
			err = fmt.Errorf("it is %v", quorum.Members)
		}
		return err
	})
}

// revive has every daemon run.
func (c *cluster) revive() {
	c.t.Helper()
	for _, d := range c.Daemons() {
		if d.Running() {
			must(c.t, d.Resume())
		} else {
			must(c.t, d.Start())
		}
	}
}

func (c *cluster) awaitLogged(d *testcluster.Daemon, since int, text string) {
	c.t.Helper()
	c.eventually("the log says "+text, func() error {
		if !strings.Contains(d.Log()[since:], text) {
			return errors.New("it does not")
		}
		return nil
	})
}

func TestStreamsLeasesAndPersistsOutlastTheLeader(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*testcluster.Daemon) error{
		"killed": func(d *testcluster.Daemon) error { d.Kill(); return nil }, "paused": (*testcluster.Daemon).Pause, "stopped": (*testcluster.Daemon).Stop,
	} {
		t.Run(name, func(t *testing.T) {
			c := startQuorum(t, 2, "varve.master.lease.period=5s", "varve.master.fence.wait=1s")
			data := content(1, 3*blockSize)
			c.write("/only", data, sdk.MustCache)
			c.with("alluxio.user.file.persistence.initial.wait.time=3s").write("/pending", data, sdk.AsyncThrough)
			reader, got := c.open("/only"), make([]byte, len(data))
			_, err := io.ReadFull(reader, got[:1000])
			must(t, err)
			var writers []*sdk.Writer
			for _, writeType := range writeTypes {
				writers = append(writers, c.begun("/"+string(writeType), data[:2*blockSize], writeType))
			}

			must(t, fault(c.leader()))
			c.wantFile("/only", data)
			_, err = c.admin.Master().Create(c.ctx, &api.CreateRequest{Path: "/silent"})
			must(t, err)
			c.awaitGone("/silent") // so the others' leases have been renewed
			_, err = io.ReadFull(reader, got[1000:])
			must(t, err)
			same(t, "the open file", got, data)
			for i, w := range writers {
				_, err := w.Write(data[2*blockSize:])
				must(t, err, w.Close())
				c.wantFile("/"+string(writeTypes[i]), data)
			}
			c.awaitState("/pending", api.Persistence_PERSISTED)
			c.wantInUFS("/pending", data)
			c.revive()
			c.awaitQuorum(3)
		})
	}
}

// No worker can report to the new leader, so all it knows it learnt as a standby.
func TestStandbyKnowsTheBlocksAndTakesItsOwnSnapshots(t *testing.T) {
	c := startQuorum(t, 1, "alluxio.master.journal.checkpoint.period.entries=20")
	for i := range 30 {
		c.write(fmt.Sprint("/", i), content(1, 1000), sdk.MustCache)
	}
	for _, heir := range c.standbys() {
		c.eventually("a standby has a snapshot of its own, and every block", func() error {
			if own, _ := filepath.Glob(heir.Journal + "/snapshots/*/db"); len(own) == 0 {
				return fs.ErrNotExist
			}
			must(t, c.Workers[0].Pause())
			defer func() { must(t, c.Workers[0].Resume()) }()
			c.fsadmin("journal", "quorum", "elect", "-address", heir.JournalAddress)
			if info := c.info("/0"); c.leader() != heir || info.CachedBytes != 1000 {
				t.Fatalf("%s leads, and says %v", c.leader().Address, info)
			}
			return nil
		})
	}
}

// The old leader hears nothing of its successor, while clients and workers still reach it.
// It has a long timeout, so that it believes in its lead throughout.
func TestDeposedLeaderAnswersNothingAndChangesNothing(t *testing.T) {
	c := layOutAs(t, testcluster.Options{Masters: 3, Workers: 1, Relayed: true}, "varve.master.fence.wait=1s")
	// It will never stand, so it must not be the first by address, which founds the quorum.
	old := slices.MaxFunc(c.Masters, func(a, b *testcluster.Daemon) int { return strings.Compare(a.JournalAddress, b.JournalAddress) })
	old.Properties["alluxio.master.embedded.journal.election.timeout.min"] = "1h"
	c.begin()
	c.awaitQuorum(3)
	data := content(1, 1000)
	c.write("/file", data, sdk.CacheThrough)
	c.write("/moving", data, sdk.CacheThrough)
	c.fsadmin("journal", "quorum", "elect", "-address", old.JournalAddress)
	loyal := c.callAs(rpc.ClientOptions{Masters: []string{old.Address}, RetryFor: time.Millisecond})
	reached, release := c.hold(old, "before-RENAME")
	results := make(chan error, 3)
	ask := func(_ any, err error) { results <- err }
	go func() { ask(loyal.Master().Rename(c.ctx, &api.RenameRequest{Path: "/moving", Destination: "/moved"})) }()
	reached()

	c.Isolate(old)
	must(t, c.sdk.Rename(c.ctx, "/file", "/renamed"), c.sdk.Remove(c.ctx, "/moved", nil))
	c.write("/moving", data, sdk.CacheThrough) // which the old leader's step would take away
	release()
	go func() { ask(loyal.Master().Stat(c.ctx, &api.StatRequest{Path: "/file"})) }()
	go func() { ask(loyal.Master().Remove(c.ctx, &api.RemoveRequest{Path: "/file"})) }()
	c.write("/new", data, sdk.MustCache) // which it would take for an orphan
	select {
	case err := <-results:
		t.Fatalf("the deposed leader has answered: %v", err)
	case <-time.After(time.Second):
	}

	c.Heal()
	for range 3 {
		wantError(t, <-results, errs.Unavailable)
	}
	c.awaitQuorum(3)
	c.wantGone("/moved")
	c.wantInUFS("/moving", data)
	c.wantInUFS("/renamed", data)
	c.wantFile("/new", data)
}

func TestMinorityServesNothingAndSaysWhy(t *testing.T) {
	c := layOutAs(t, testcluster.Options{Masters: 5, Workers: 1})
	c.begin()
	c.awaitQuorum(5)
	for i := range 2 {
		c.leader().Kill()
		c.write(fmt.Sprint("/", i), content(1, 1000), sdk.CacheThrough)
	}
	impatient := c.with("alluxio.user.rpc.retry.max.duration=200ms")
	c.leader().Kill()
	c.eventually("the rest have given up on their leader", func() error {
		_, err := impatient.sdk.Stat(c.ctx, "/0")
		if wantError(t, err, sdk.ErrUnavailable); !strings.Contains(err.Error(), "takes a majority") {
			return err
		}
		return nil
	})
	c.revive()
	c.wantFile("/1", content(1, 1000))
}

func TestRollingRestartFailsNoCall(t *testing.T) {
	c := startQuorum(t, 3)
	var over atomic.Bool
	var rounds atomic.Int64
	var clients errgroup.Group
	for i, writeType := range writeTypes {
		client := c.connect("alluxio.user.short.circuit.enabled=" + strconv.FormatBool(i%2 == 0))
		clients.Go(func() error {
			defer over.Store(true)
			for n := 0; !over.Load(); n++ {
				name, data := fmt.Sprintf("/%s/%d", writeType, n%8), content(uint64(n), 1000+n%2*blockSize)
				if err := client.WriteFile(c.ctx, name, data, &sdk.CreateOptions{WriteType: writeType, Overwrite: true}); err != nil {
					return err
				}
				if got, err := client.ReadFile(c.ctx, name, nil); err != nil || !bytes.Equal(got, data) {
					return errors.Join(fmt.Errorf("%s reads back as %d other bytes", name, len(got)), err)
				}
				rounds.Add(1)
			}
			return nil
		})
	}
	for _, d := range c.Daemons() {
		target := rounds.Load() + 8
		c.eventually("the clients get on", func() error {
			if rounds.Load() < target && !over.Load() {
				return errors.New("they are stuck")
			}
			return nil
		})
		must(t, d.Stop(), d.Start())
	}
	over.Store(true)
	must(t, clients.Wait())
}
