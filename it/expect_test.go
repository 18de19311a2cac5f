package it

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, target error, words ...string) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("got error %v, want %v", err, target)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Fatalf("the error %q does not say %q", err, word)
		}
	}
}

// eventually waits for check to pass, for far longer than it should take.
func (c *cluster) eventually(what string, check func() error) {
	c.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			c.t.Fatalf("waited in vain until %s: %v", what, err)
		}
	}
}

// hold makes a daemon stop at a failpoint.
func (c *cluster) hold(d *testcluster.Daemon, point string) (awaitReached, release func()) {
	file := filepath.Join(d.Failpoints, point)
	must(c.t, os.RemoveAll(file+".reached"), os.WriteFile(file, nil, 0o644))
	return func() {
			c.t.Helper()
			c.eventually(point+" is reached", func() error { _, err := os.Stat(file + ".reached"); return err })
		}, func() {
			must(c.t, os.Remove(file))
		}
}

// content differs for each seed, and at every offset. Half of it compresses.
func content(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(data)
	for at := 64; at+64 < size; at += 128 {
		clear(data[at : at+64])
	}
	return data
}

func (c *cluster) write(path string, data []byte, writeType sdk.WriteType) {
	c.t.Helper()
	must(c.t, c.sdk.WriteFile(c.ctx, path, data, &sdk.CreateOptions{WriteType: writeType, Overwrite: true}))
}

// begun returns a writer that has been given data and is still open.
func (c *cluster) begun(path string, data []byte, writeType sdk.WriteType) *sdk.Writer {
	c.t.Helper()
	w, err := c.sdk.Create(c.ctx, path, &sdk.CreateOptions{WriteType: writeType, Overwrite: true})
	must(c.t, err)
	c.t.Cleanup(w.Abort)
	_, err = w.Write(data)
	must(c.t, err)
	return w
}

func (c *cluster) open(path string) *sdk.File {
	c.t.Helper()
	file, err := c.sdk.Open(c.ctx, path, nil)
	must(c.t, err)
	c.t.Cleanup(func() { _ = file.Close() })
	return file
}

func same(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Fatalf("%s: got %d bytes that are not the %d written", what, len(got), len(want))
	}
}

func (c *cluster) wantFile(path string, want []byte) {
	c.t.Helper()
	got, err := c.sdk.ReadFile(c.ctx, path, nil)
	must(c.t, err)
	same(c.t, path, got, want)
}

func (c *cluster) wantInUFS(path string, want []byte) {
	c.t.Helper()
	got, err := c.under.Get(path)
	must(c.t, err)
	same(c.t, path+" in the UFS", got, want)
}

func (c *cluster) wantNotInUFS(path string) {
	c.t.Helper()
	if there, err := c.under.Has(path); there || err != nil {
		c.t.Fatalf("the UFS has %s, or cannot say: %v", path, err)
	}
}

func (c *cluster) wantGone(path string) {
	c.t.Helper()
	_, err := c.sdk.Stat(c.ctx, path)
	wantError(c.t, err, fs.ErrNotExist)
	c.wantNotInUFS(path)
}

func (c *cluster) putInUFS(path string, data []byte) {
	c.t.Helper()
	must(c.t, c.under.Put(path, data))
}

// info asks the master, past any client cache.
func (c *cluster) info(path string) *api.FileInfo {
	c.t.Helper()
	response, err := c.admin.Master().Stat(c.ctx, &api.StatRequest{Path: path})
	must(c.t, err)
	return response.Info
}

func (c *cluster) awaitInfo(path, what string, holds func(*api.FileInfo) bool) {
	c.t.Helper()
	c.eventually(path+" "+what, func() error {
		if info := c.info(path); !holds(info) {
			return fmt.Errorf("it is %v", info)
		}
		return nil
	})
}

func (c *cluster) awaitState(path string, want api.Persistence) {
	c.t.Helper()
	c.awaitInfo(path, "is "+want.String(), func(info *api.FileInfo) bool { return info.Persistence == want })
}

func (c *cluster) awaitCached(path string, want int) {
	c.t.Helper()
	c.awaitInfo(path, fmt.Sprint("has ", want, " bytes cached"), func(info *api.FileInfo) bool { return info.CachedBytes == int64(want) })
}

// totals adds up the live workers.
func (c *cluster) totals() (used, bad, foreign int64) {
	workers, _, err := c.admin.ListWorkers(c.ctx)
	must(c.t, err)
	for _, w := range workers {
		if w.Live {
			used, bad, foreign = used+usedOf(w), bad+w.Usage.BadBlocks, foreign+w.ForeignBlocks
		}
	}
	return used, bad, foreign
}

func (c *cluster) awaitUsed(what string, holds func(used int64) bool) {
	c.t.Helper()
	c.eventually("the used space "+what, func() error {
		if used, _, _ := c.totals(); !holds(used) {
			return fmt.Errorf("it is %d", used)
		}
		return nil
	})
}

func (c *cluster) awaitUsedExactly(want int) {
	c.t.Helper()
	c.awaitUsed(fmt.Sprint("is ", want), func(used int64) bool { return used == int64(want) })
}

func (c *cluster) blocks(path string) (blocks []sdk.Block) {
	c.t.Helper()
	for block, err := range c.sdk.Blocks(c.ctx, path) {
		must(c.t, err)
		blocks = append(blocks, block)
	}
	return blocks
}

func (c *cluster) names(dir string) (names []string) {
	c.t.Helper()
	for info, err := range c.sdk.List(c.ctx, dir, nil) {
		must(c.t, err)
		names = append(names, info.Name())
	}
	return names
}
