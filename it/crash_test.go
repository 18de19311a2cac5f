package it

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// Guarantee 2: an acknowledged change survives kill -9, and takes effect once.

// Each step fails if it is applied twice, or if the one before it was lost.
func TestKillingTheMasterUnderLoadLosesNothing(t *testing.T) {
	c := start(t, 1, "alluxio.master.journal.checkpoint.period.entries=150")
	var rounds [8]atomic.Int64
	var over atomic.Bool
	var clients errgroup.Group
	for i := range rounds {
		client, options := c.connect(), &sdk.CreateOptions{WriteType: writeTypes[i%len(writeTypes)]}
		clients.Go(func() error {
			for n := 0; !over.Load(); n++ {
				tmp, final := fmt.Sprintf("/c%d/tmp%d", i, n), fmt.Sprintf("/c%d/out%d", i, n)
				for _, step := range []func() error{
					func() error { return client.Mkdir(c.ctx, tmp, &sdk.MkdirOptions{Parents: true}) },
					func() error { return client.WriteFile(c.ctx, tmp+"/keep", content(uint64(n), 1000), options) },
					func() error { return client.WriteFile(c.ctx, tmp+"/drop", []byte("x"), options) },
					func() error { return client.Rename(c.ctx, tmp, final) },
					func() error { return client.Remove(c.ctx, final+"/drop", nil) },
				} {
					if err := step(); err != nil {
						over.Store(true)
						return err
					}
				}
				rounds[i].Add(1)
			}
			return nil
		})
	}
	for range 5 {
		target := rounds[0].Load() + 4
		c.eventually("the clients get on", func() error {
			if rounds[0].Load() < target && !over.Load() {
				return fmt.Errorf("round %d", rounds[0].Load())
			}
			return nil
		})
		c.restart(c.Master)
	}
	over.Store(true)
	must(t, clients.Wait())

	c.restart(c.Master)
	for i := range rounds {
		if names := c.names(fmt.Sprint("/c", i)); len(names) != int(rounds[i].Load()) {
			t.Fatalf("client %d finished %d rounds and has %q", i, rounds[i].Load(), names)
		}
		for n := range rounds[i].Load() {
			dir, data := fmt.Sprintf("/c%d/out%d", i, n), content(uint64(n), 1000)
			c.wantFile(dir+"/keep", data)
			c.wantGone(dir + "/drop")
			if writeTypes[i%len(writeTypes)] != sdk.MustCache {
				c.awaitState(dir+"/keep", api.Persistence_PERSISTED)
				c.wantInUFS(dir+"/keep", data)
			}
		}
	}
}

// The caller gives up when the master dies, so it is the restart that must
// finish the change.
func TestMasterKilledBetweenIntentAndOutcome(t *testing.T) {
	t.Parallel()
	old, replacement := content(1, 1000), content(2, 2000)
	for step, test := range map[string]struct {
		change func(*cluster) error
		check  func(*cluster)
	}{
		"RENAME": {
			func(c *cluster) error { return c.sdk.Rename(c.ctx, "/dir", "/moved") },
			func(c *cluster) {
				c.wantGone("/dir")
				c.wantInUFS("/moved/file", old)
				c.wantFile("/moved/file", old)
				c.awaitCached("/moved/file", len(old))
			},
		},
		"REMOVE": {
			func(c *cluster) error { return c.sdk.RemoveAll(c.ctx, "/dir", nil) },
			func(c *cluster) { c.wantGone("/dir"); c.awaitUsedExactly(0) },
		},
		"PUBLISH": {
			func(c *cluster) error {
				return c.sdk.WriteFile(c.ctx, "/dir/file", replacement, &sdk.CreateOptions{WriteType: sdk.CacheThrough, Overwrite: true})
			},
			func(c *cluster) {
				c.wantInUFS("/dir/file", replacement)
				c.wantFile("/dir/file", replacement)
				c.awaitUsedExactly(len(replacement))
			},
		},
		"MKDIR": {
			func(c *cluster) error {
				return c.sdk.Mkdir(c.ctx, "/dir/sub", &sdk.MkdirOptions{WriteType: sdk.Through})
			},
			func(c *cluster) {
				_, err := os.ReadDir(c.UFS + "/dir/sub")
				must(c.t, err)
				c.awaitState("/dir/sub", api.Persistence_PERSISTED)
			},
		},
		"SET_ATTRIBUTES": {
			func(c *cluster) error { return c.sdk.Chmod(c.ctx, "/dir/file", 0o600) },
			func(c *cluster) {
				if info, err := os.Stat(c.UFS + "/dir/file"); err != nil || info.Mode() != 0o600 || c.info("/dir/file").Mode != 0o600 {
					c.t.Fatalf("the UFS has %v (%v), and Varve %v", info, err, c.info("/dir/file"))
				}
			},
		},
	} {
		for _, moment := range []string{"before-", "after-"} {
			t.Run(moment+step, func(t *testing.T) {
				c := start(t, 1)
				c.write("/dir/file", old, sdk.CacheThrough)
				reached, release := c.hold(c.Master, moment+step)
				impatient, result := c.with("alluxio.user.rpc.retry.max.duration=1ms"), make(chan error)
				go func() { result <- test.change(impatient) }()
				reached()
				c.Master.Kill()
				wantError(t, <-result, sdk.ErrUnavailable)
				release()
				must(t, c.Master.Start())
				must(t, c.sdk.Chmod(c.ctx, "/", 0o755)) // which waits for every lock below
				test.check(c)
			})
		}
	}
}

func TestRetryAcrossARestartTakesEffectOnce(t *testing.T) {
	c := start(t, 1)
	c.write("/a", []byte("first"), sdk.Through)
	rename := &api.RenameRequest{RequestID: []byte("only once"), Path: "/a", Destination: "/b"}
	_, err := c.admin.Master().Rename(c.ctx, rename)
	must(t, err, c.sdk.Rename(c.ctx, "/b", "/c"))
	c.write("/a", []byte("second"), sdk.Through)
	c.restart(c.Master)
	_, err = c.admin.Master().Rename(c.ctx, rename)
	must(t, err)
	if names := c.names("/"); !slices.Equal(names, []string{"a", "c"}) {
		t.Fatalf("the root has %q", names)
	}
}

func TestRecursiveDeleteIsFinishedAfterACrash(t *testing.T) {
	c := start(t, 1)
	for i := range 20 {
		c.write(fmt.Sprintf("/tree/%d/%d/file", i%3, i), content(1, 1000), sdk.MustCache)
	}
	reached, release := c.hold(c.Master, "reclaim")
	must(t, c.sdk.RemoveAll(c.ctx, "/tree", nil))
	reached()
	c.wantGone("/tree/0/0/file")
	c.write("/tree/0/0/file", []byte("new"), sdk.MustCache)
	c.Master.Kill()
	release()
	must(t, c.Master.Start())
	c.awaitUsedExactly(len("new"))
	c.wantFile("/tree/0/0/file", []byte("new"))
}

func TestWriterOutlastsARestartOfTheMaster(t *testing.T) {
	c := start(t, 1)
	data := content(1, 3*blockSize)
	for _, writeType := range writeTypes {
		w := c.begun("/file", data[:2*blockSize+mib], writeType)
		c.restart(c.Master)
		_, err := w.Write(data[2*blockSize+mib:])
		must(t, err, w.Close())
		c.wantFile("/file", data)
	}
}

func TestHungUnderStoreHoldsUpOnlyItsOwnPaths(t *testing.T) {
	c := start(t, 1)
	c.write("/dir/slow", []byte("slow"), sdk.CacheThrough)
	reached, release := c.hold(c.Master, "before-RENAME")
	result := make(chan error)
	go func() { result <- c.sdk.Rename(c.ctx, "/dir/slow", "/dir/renamed") }()
	reached()
	must(t, c.sdk.MkdirAll(c.ctx, "/dir", nil))
	c.write("/dir/other", []byte("other"), sdk.CacheThrough)
	c.wantFile("/dir/slow", []byte("slow"))
	release()
	must(t, <-result)
}

func TestFormatKeepsOnlyCopiesThatItDoesNotKnow(t *testing.T) {
	c := start(t, 1)
	c.write("/only", content(1, 1000), sdk.MustCache)
	c.write("/persisted", content(2, 500), sdk.CacheThrough)
	c.Master.Kill()
	out, err := c.Master.Command("formatJournal").CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	must(t, c.Master.Start())
	c.eventually("the worker's blocks are judged", func() error {
		if used, _, foreign := c.totals(); used != 1000 || foreign != 1 {
			return fmt.Errorf("%d bytes, %d unknown blocks", used, foreign)
		}
		return nil
	})
	_, err = c.sdk.Stat(c.ctx, "/only")
	wantError(t, err, fs.ErrNotExist)
	c.write("/new", content(3, 1000), sdk.MustCache) // with the serial that /only had
	c.wantFile("/new", content(3, 1000))
	c.wantFile("/persisted", content(2, 500))
}
