package it

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// Guarantee 1: a read gives the right bytes or an error.

func flipABit(file string) error {
	f, err := os.OpenFile(file, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	b := make([]byte, 1)
	_, err = f.ReadAt(b, 600)
	b[0] ^= 4
	_, writeErr := f.WriteAt(b, 600)
	return errors.Join(err, writeErr, f.Close())
}

func truncate(file string) error { return os.Truncate(file, 1000) }

// damage harms the cached copy of a file's second block.
func (c *cluster) damage(path string, harm func(file string) error) {
	c.t.Helper()
	files := blockFiles(c.Workers[0], c.blocks(path)[1].ID)
	if len(files) != 1 {
		c.t.Fatalf("the block has the files %q", files)
	}
	must(c.t, harm(files[0]))
}

func (c *cluster) awaitBadBlocks(want int64) {
	c.t.Helper()
	c.eventually("the bad copy is counted", func() error {
		if _, bad, _ := c.totals(); bad != want {
			return fmt.Errorf("the count is %d", bad)
		}
		return nil
	})
}

func TestBadCopyIsReadAgainFromTheUFS(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		name     string
		harm     func(string) error
		settings []string
		driver   driver
	}{
		{"truncated", truncate, nil, sdkDriver{}},
		{"truncated, TCP", truncate, []string{overTCP}, sdkDriver{}},
		{"deleted", os.Remove, nil, sdkDriver{}},
		{"deleted, TCP", os.Remove, []string{overTCP}, sdkDriver{}},
		{"flipped, TCP", flipABit, []string{overTCP}, sdkDriver{}},
		{"flipped, snappy", flipABit, []string{overTCP, "varve.network.compression=SNAPPY"}, sdkDriver{}},
		{"flipped, disk", flipABit, []string{onDisk}, sdkDriver{}},
		{"flipped, verify key", flipABit, []string{"varve.user.short.circuit.verify=true"}, sdkDriver{}},
		{"flipped, generated client", flipABit, nil, thriftDriver{}},
		{"checksum flipped", func(file string) error { return flipABit(file + ".sum") }, []string{overTCP}, sdkDriver{}},
	} {
		t.Run(test.name, func(t *testing.T) {
			c := start(t, 1, test.settings...)
			data := content(1, 3*blockSize)
			c.write("/file", data, sdk.CacheThrough)
			c.damage("/file", test.harm)
			same(t, "the read", test.driver.get(c, "/file", sdk.Cache), data)
			c.awaitBadBlocks(1)
			c.awaitCached("/file", len(data))
		})
	}
}

func TestScrubberFindsAFlippedBitInMemory(t *testing.T) {
	c := start(t, 1, "varve.worker.scrub.interval=100ms")
	data := content(1, 3*blockSize)
	c.write("/file", data, sdk.CacheThrough)
	c.damage("/file", flipABit)
	c.awaitBadBlocks(1)
	c.wantFile("/file", data)
}

func TestTruncationUnderAnOpenDescriptor(t *testing.T) {
	c := start(t, 1)
	data := content(1, 3*blockSize)
	c.write("/file", data, sdk.CacheThrough)
	file, got := c.open("/file"), make([]byte, len(data))
	_, err := file.ReadAt(got[:10], blockSize)
	must(t, err)
	c.damage("/file", truncate)
	_, err = file.ReadAt(got, 0)
	must(t, err)
	same(t, "the read", got, data)
}

func TestDamagedOnlyCopyIsAnErrorAndIsKept(t *testing.T) {
	c := start(t, 1, overTCP)
	c.write("/file", content(1, 3*blockSize), sdk.MustCache)
	c.damage("/file", flipABit)
	_, err := c.sdk.ReadFile(c.ctx, "/file", nil)
	wantError(t, err, sdk.ErrLost, "block 1")
	if kept, _ := filepath.Glob(c.Workers[0].Tier + "/*/*.damaged"); len(kept) != 2 {
		t.Fatalf("kept %q", kept)
	}
}

func TestDamagedBlockIsNeverPersisted(t *testing.T) {
	c := start(t, 1)
	w := c.begun("/file", content(1, 2*blockSize), sdk.AsyncThrough)
	must(t, flipABit(blockFiles(c.Workers[0], "*-1")[0]), w.Close())
	c.awaitState("/file", api.Persistence_LOST)
	c.wantNotInUFS("/file")
	must(t, c.sdk.Remove(c.ctx, "/file", nil))
}

func TestReaderNeverGetsAMixOfTwoVersions(t *testing.T) {
	t.Parallel()
	old, replacement := content(1, 3*blockSize), content(2, 3*blockSize)
	for name, replace := range map[string]func(*cluster){
		"overwritten":        func(c *cluster) { c.write("/file", replacement, sdk.Through) },
		"changed in the UFS": func(c *cluster) { c.putInUFS("/file", replacement) },
		"swapped for a file of the same length and time": func(c *cluster) {
			info, err := os.Stat(c.UFS + "/file")
			c.putInUFS("/twin", replacement)
			must(c.t, err, os.Chtimes(c.UFS+"/twin", info.ModTime(), info.ModTime()), os.Rename(c.UFS+"/twin", c.UFS+"/file"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			check := func(t *testing.T, c *cluster) {
				// Only the first block is cached, and nothing is fetched ahead of a positioned read.
				c.putInUFS("/file", old)
				file := c.open("/file")
				_, err := file.ReadAt(make([]byte, blockSize), 0)
				must(t, err)
				replace(c)
				got, err := io.ReadAll(file)
				wantError(t, err, sdk.ErrChanged)
				same(t, "what came before the error", got, old[:len(got)])
				c.wantFile("/file", replacement)
			}
			if strings.HasPrefix(name, "swapped") {
				check(t, start(t, 1))
			} else {
				onEachStore(t, check)
			}
		})
	}
}

func TestFileDeletedFromTheUFSIsForgottenWhenRead(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		c.write("/file", content(1, 100), sdk.Through)
		must(t, c.under.Delete("/file"))
		_, err := c.sdk.ReadFile(c.ctx, "/file", nil)
		wantError(t, err, fs.ErrNotExist)
		c.wantGone("/file")
	})
}

// Guarantee 8.
func TestReadCarriesOnWhenItsWorkerDies(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{"short circuit": nil, "TCP": {overTCP}} {
		t.Run(name, func(t *testing.T) {
			c := start(t, 2, settings...)
			data := content(1, 8*blockSize)
			c.write("/file", data, sdk.CacheThrough)
			file, head := c.open("/file"), make([]byte, 100*kib)
			_, err := io.ReadFull(file, head)
			must(t, err)
			for _, worker := range c.Workers {
				if len(blockFiles(worker, "*")) > 0 {
					worker.Kill()
				}
			}
			rest, err := io.ReadAll(file)
			must(t, err)
			same(t, "the read", append(head, rest...), data)
		})
	}
}
