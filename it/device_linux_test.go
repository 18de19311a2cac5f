package it

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/sdk"
)

func TestDeviceThatFillsBeforeItsQuota(t *testing.T) {
	c := layOut(t, 1, slices.Concat(tiers("MEM small:999", "SSD large:999"), unmanaged)...)
	must(t, os.Mkdir(c.dir("small"), 0o755))
	if err := syscall.Mount("tmpfs", c.dir("small"), "tmpfs", 0, "size=3m"); err != nil {
		t.Skipf("mounting a small device takes root: %v", err)
	}
	t.Cleanup(func() { must(t, syscall.Unmount(c.dir("small"), syscall.MNT_DETACH), c.Workers[0].Stop()) })
	c.begin()
	data := content(1, 5*blockSize)
	c.write("/big", data, sdk.MustCache)
	c.put(sdk.MustCache, 1)
	c.awaitAdmin("report", "Full Device: "+c.dir("small"), "no space left")
	c.awaitPlace("/big", "MEM/MEM")
	c.wantLayout("large:1")
	c.wantFile("/big", data)

	must(t, c.sdk.Remove(c.ctx, "/big", nil))
	c.eventually("the dir takes blocks again", func() error {
		if len(c.usage().Troubles) > 0 {
			return syscall.ENOSPC
		}
		return nil
	})
	c.put(sdk.MustCache, 2)
	c.wantLayout("large:1 small:2")
}

// smallJournal gives a master a disk of its own, and returns what fills and what frees it.
func (c *cluster) smallJournal(d *testcluster.Daemon) (fill, free func()) {
	disk := filepath.Join(c.Dir, "disk")
	must(c.t, os.Mkdir(disk, 0o755))
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=96m"); err != nil {
		c.t.Skipf("mounting a small device takes root: %v", err)
	}
	c.t.Cleanup(func() {
		d.Kill()
		must(c.t, syscall.Unmount(disk, syscall.MNT_DETACH))
	})
	d.Properties["alluxio.master.journal.folder"] = disk + "/journal"
	return func() { wantError(c.t, os.WriteFile(disk+"/filler", make([]byte, 96*mib), 0o600), syscall.ENOSPC) },
		func() { must(c.t, os.Remove(disk+"/filler")) }
}

func TestFullJournalDiskRefusesChangesUntilThereIsRoom(t *testing.T) {
	c := layOut(t, 1)
	fill, free := c.smallJournal(c.Master)
	c.begin()
	c.write("/before", content(1, 1000), sdk.CacheThrough)
	fill()
	c.eventually("a change is refused", func() error {
		err := c.sdk.Chmod(c.ctx, "/", 0o755)
		if err == nil {
			return errors.New("it was made")
		}
		wantError(t, err, sdk.ErrFull, "journal disk is full")
		return nil
	})
	wantError(t, c.sdk.Remove(c.ctx, "/before", nil), sdk.ErrFull)
	c.wantFile("/before", content(1, 1000))
	free()
	c.eventually("a change is made", func() error { return c.sdk.Rename(c.ctx, "/before", "/after") })
	c.restart(c.Master)
	c.wantFile("/after", content(1, 1000))
}

func TestLeaderWithAFullDiskHandsOver(t *testing.T) {
	c := layOutQuorum(t, 0)
	fill, free := c.smallJournal(c.Master)
	c.begin()
	c.awaitQuorum(3)
	c.elect(c.Master)
	fill()
	c.awaitLogged(c.Master, 0, "handing over the lead")
	c.eventually("a change is made", func() error { return c.sdk.MkdirAll(c.ctx, "/dir", nil) })
	wantWords(t, c.fsadmin("journal", "quorum", "info"), "journal disk is full")
	free()
	c.awaitQuorum(3)
}

func TestMountPutsTheTopTierInMemory(t *testing.T) {
	for _, option := range []string{"Mount", "SudoMount"} {
		t.Run(option, func(t *testing.T) {
			c := layOut(t, 1, quotaKey+"=64MB")
			d, dir := c.Workers[0], filepath.Join(c.Dir, "ramdisk")
			if _, err := exec.LookPath("sudo"); err != nil || disk.InRAM(c.Dir) || syscall.Mount("tmpfs", d.Failpoints, "tmpfs", 0, "") != nil {
				t.Skip("this takes root, sudo, and a temporary folder on a disk")
			}
			must(t, syscall.Unmount(d.Failpoints, 0))
			d.Properties["alluxio.worker.tieredstore.level0.dirs.path"] = dir
			t.Cleanup(func() { _, _ = d.Run("stop", "local"); _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
			_, err := d.Run("start", "local", "NoMount")
			wantWords(t, err, "would be on a disk")
			must(t, os.MkdirAll(dir, 0o700), os.WriteFile(dir+"/notes", nil, 0o600))
			_, err = d.Run("start", "local", option)
			wantWords(t, err, "would hide "+dir+"/notes")
			must(t, os.Remove(dir+"/notes"))
			_, err = d.Run("start", "local", option)
			must(t, err)
			if size, _, err := disk.Space(dir); !disk.InRAM(dir) || size < 64*mib || size > 67*mib {
				t.Fatalf("%s is on a device of %d bytes: %v", dir, size, err)
			}
			// The whole quota can be used, and a second mount does not hide it.
			c.sdk = c.connect()
			c.write("/file", content(1, 63*mib), sdk.MustCache)
			_, err = d.Run("start", "local", option, "--restart")
			must(t, err)
			c.wantFile("/file", content(1, 63*mib))
		})
	}
}
