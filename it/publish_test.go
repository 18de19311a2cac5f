package it

import (
	"errors"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// Guarantee 3: a file shows in the UFS whole, and only if its writer still holds it.

func TestPartialFileNeverShowsUnderItsName(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		data := content(1, 3*blockSize)
		w := c.begun("/file", data, sdk.CacheThrough)
		c.wantNotInUFS("/file")
		c.wantFile("/file", nil)
		if info := c.info("/file"); info.Completed || info.Length != 0 {
			t.Fatalf("the unfinished file is %v", info)
		}
		wantError(t, c.sdk.WriteFile(c.ctx, "/file", nil, nil), fs.ErrExist, "being written")
		must(t, c.sdk.Rename(c.ctx, "/file", "/moved"), w.Close())
		c.wantInUFS("/moved", data)
		c.wantGone("/file")
	})
}

func TestDisplacedOrDeletedWriterCannotPublish(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		for _, writeType := range writeTypes {
			loser := c.begun("/dir/file", content(1, 2*blockSize+mib), writeType)
			c.write("/dir/file", []byte("winner"), sdk.Through)
			wantError(t, loser.Close(), sdk.ErrLeaseLost)
			c.wantInUFS("/dir/file", []byte("winner"))

			loser = c.begun("/dir/file", content(1, 2*blockSize+mib), writeType)
			must(t, c.sdk.RemoveAll(c.ctx, "/dir", nil))
			wantError(t, loser.Close(), sdk.ErrLeaseLost)
			c.wantGone("/dir")
			c.awaitUsedExactly(0)
		}
	})
}

func TestFailedOverwriteLeavesTheOldFile(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		old := content(1, 1000)
		c.write("/file", old, sdk.Through)
		for _, writeType := range writeTypes {
			w := c.begun("/file", content(2, 2*blockSize), writeType)
			c.wantFile("/file", old)
			_, err := w.ReadFrom(iotest.ErrReader(errors.New("the source failed")))
			if err == nil || w.Close() == nil {
				t.Fatal("a writer whose source failed could be closed")
			}

			// The worker's machine reboots: it comes back, and its memory is empty.
			w = c.begun("/file", content(2, 2*blockSize), writeType)
			c.Workers[0].Kill()
			must(t, os.RemoveAll(c.Workers[0].Tier), c.Workers[0].Start())
			if _, err = w.Write([]byte("more")); err == nil {
				err = w.Close()
			}
			if err == nil {
				t.Fatalf("%s: closed a file whose first blocks are gone", writeType)
			}
			c.wantFile("/file", old)
			c.wantInUFS("/file", old)
		}
	}, "alluxio.user.rpc.retry.max.duration=1s")
}

func TestAnotherProgramsFileIsNeverReplaced(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		through, async := c.begun("/through", []byte("ours"), sdk.Through), c.begun("/async", []byte("ours"), sdk.AsyncThrough)
		c.putInUFS("/through", []byte("theirs"))
		c.putInUFS("/async", []byte("theirs"))
		wantError(t, through.Close(), fs.ErrExist)
		c.wantFile("/through", []byte("theirs"))

		must(t, async.Close())
		c.awaitInfo("/async", "says why it is not persisted", func(info *api.FileInfo) bool {
			return strings.Contains(info.GetPersistError(), "another program")
		})
		must(t, c.sdk.Rename(c.ctx, "/async", "/aside"))
		c.awaitState("/aside", api.Persistence_PERSISTED)
		c.wantInUFS("/aside", []byte("ours"))
		c.wantInUFS("/async", []byte("theirs"))
	})
}

// Guarantee 4: an ASYNC_THROUGH file reaches the UFS under the name it has by then.

func TestChangesWhileAPersistIsHeld(t *testing.T) {
	t.Parallel()
	data := content(1, 2*blockSize)
	arrivesAt := func(c *cluster, path string, data []byte) {
		c.awaitState(path, api.Persistence_PERSISTED)
		c.wantInUFS(path, data)
	}
	for name, test := range map[string]struct{ meanwhile, after func(*cluster) }{
		"parent renamed": {
			func(c *cluster) { must(c.t, c.sdk.Rename(c.ctx, "/a", "/z")) },
			func(c *cluster) { arrivesAt(c, "/z/b/file", data); c.wantGone("/a") },
		},
		"file deleted": {
			func(c *cluster) { must(c.t, c.sdk.Remove(c.ctx, "/a/b/file", nil)) },
			func(c *cluster) {
				c.awaitUsedExactly(0)
				c.eventually("it is cleaned up", c.leaks)
				c.wantGone("/a/b/file")
			},
		},
		"parent deleted": {
			func(c *cluster) { must(c.t, c.sdk.RemoveAll(c.ctx, "/a", nil)) },
			func(c *cluster) { c.awaitUsedExactly(0); c.eventually("it is cleaned up", c.leaks); c.wantGone("/a") },
		},
		"overwritten": {
			func(c *cluster) { c.write("/a/b/file", []byte("newer"), sdk.AsyncThrough) },
			func(c *cluster) { arrivesAt(c, "/a/b/file", []byte("newer")) },
		},
		"master killed": {
			func(c *cluster) { c.restart(c.Master) },
			func(c *cluster) { arrivesAt(c, "/a/b/file", data) },
		},
		"worker killed": {
			func(c *cluster) { c.restart(c.Workers[0]) },
			func(c *cluster) { arrivesAt(c, "/a/b/file", data) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			onEachStore(t, func(_ *testing.T, c *cluster) {
				reached, release := c.hold(c.Workers[0], "staged")
				c.write("/a/b/file", data, sdk.AsyncThrough)
				reached()
				test.meanwhile(c)
				release()
				test.after(c)
			})
		})
	}
}

func TestDeleteWhileAPersistIsBeingPublished(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		reached, release := c.hold(c.Master, "after-PUBLISH")
		c.write("/file", content(1, 1000), sdk.AsyncThrough)
		reached()
		result := make(chan error)
		go func() { result <- c.sdk.Remove(c.ctx, "/file", nil) }()
		release()
		must(t, <-result)
		c.wantGone("/file")
	})
}

func TestOldContentStaysInTheUFSUntilItsOverwriteIsPersisted(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		c.write("/file", []byte("old"), sdk.Through)
		reached, release := c.hold(c.Workers[0], "staged")
		c.write("/file", []byte("newer"), sdk.AsyncThrough)
		reached()
		must(t, c.sdk.Rename(c.ctx, "/file", "/moved"))
		c.wantFile("/moved", []byte("newer"))
		c.wantInUFS("/moved", []byte("old"))
		release()
		c.awaitState("/moved", api.Persistence_PERSISTED)
		c.wantInUFS("/moved", []byte("newer"))
		c.wantGone("/file")
	})
}

// breakStaging makes every persist fail.
func (c *cluster) breakStaging() (mend func()) {
	must(c.t, os.RemoveAll(c.UFS+"/.varve-staging"))
	c.putInUFS("/.varve-staging", nil)
	return func() { must(c.t, os.Remove(c.UFS+"/.varve-staging")) }
}

func TestFailedPersistIsRetriedAndSaysWhy(t *testing.T) {
	c := start(t, 1)
	mend := c.breakStaging()
	for path, data := range map[string]string{"/file": "data", "/empty": ""} {
		c.write(path, []byte(data), sdk.AsyncThrough)
		c.awaitInfo(path, "has a reason", func(info *api.FileInfo) bool { return strings.Contains(info.GetPersistError(), "not a directory") })
	}
	c.awaitAdmin("doctor", "persist is failing: 2.")
	mend()
	c.awaitState("/empty", api.Persistence_PERSISTED)
	c.awaitState("/file", api.Persistence_PERSISTED)
	c.wantInUFS("/file", []byte("data"))
}

func TestStopWaitsForPersistsAndReportsTheRest(t *testing.T) {
	c := start(t, 1)
	worker := c.Workers[0]
	reached, release := c.hold(worker, "staged")
	c.write("/waited", []byte("data"), sdk.AsyncThrough)
	reached()
	stopped := make(chan error)
	go func() { stopped <- worker.Stop() }()
	c.eventually("the worker is stopping", func() error {
		if !strings.Contains(worker.Log(), "stopping") {
			return errors.New("it has not said so")
		}
		return nil
	})
	release()
	must(t, <-stopped)
	c.wantInUFS("/waited", []byte("data"))

	worker.Properties["varve.worker.stop.wait"] = "100ms"
	must(t, worker.Start(), os.RemoveAll(c.UFS+"/.varve-staging"))
	mend := c.breakStaging()
	c.write("/left", []byte("data"), sdk.AsyncThrough)
	must(t, worker.Stop())
	if !strings.Contains(worker.Log(), "unpersisted=4B") {
		t.Fatal("the worker did not say what it left unpersisted")
	}
	mend()
	must(t, worker.Start())
	c.awaitState("/left", api.Persistence_PERSISTED)
}

func TestStopDoesNotWaitForUnfinishedFiles(t *testing.T) {
	c := start(t, 1, "varve.worker.stop.wait=1h")
	c.begun("/open", content(1, blockSize), sdk.AsyncThrough)
	must(t, c.Workers[0].Stop())
}
