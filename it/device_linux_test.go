package it

import (
	"os"
	"slices"
	"syscall"
	"testing"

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
	c.awaitReport("Full Device: "+c.dir("small"), "no space left")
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
