package tiered

import (
	"fmt"
	"os"
	"sync/atomic"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/internal/disk"
)

const (
	formatKind    = "varve-blocks"
	formatVersion = 1
)

type dir struct {
	Dir
	tier         string
	level, index int
	lock         *os.File
	// memory is set for a dir in RAM, whatever its medium is called. Its blocks
	// need no fsync, and do not outlast the machine.
	memory bool
	failed atomic.Bool
	// busyUntil is when, after the store was opened, users' last I/O has cooled down.
	busyUntil atomic.Int64

	// These are guarded by the store's mutex, as are the methods that read them.
	used, blocks int64
	reserve      int64 // the part of the quota that is kept for swaps
	shelves      shelves
	trouble      string // why it takes no blocks
	// stranded has the only copies that must move: all of them if the dir has
	// failed, and those in RAM that have lost their disk.
	stranded map[*block]bool
}

// blockOverhead is the most that a block takes beyond its bytes and their
// checksums: the rest of a page in each of its two files.
const blockOverhead = 8 << 10

func (d *dir) takesBlocks() bool { return d.trouble == "" }

func (d *dir) free() int64 { return d.freeWithout(0, 0) }

// room is what is free outside the reserve.
func (d *dir) room() int64 { return d.free() - d.reserve }

// freeWithout returns the room that there would be without some blocks. The quota
// is for bytes, so that what fits is easy to tell. But tiny blocks take many times
// their bytes, so overhead counts too once it is more than a small allowance.
func (d *dir) freeWithout(bytes, blocks int64) int64 {
	allowance := max(d.Quota/64, 1<<20)
	return d.Quota - (d.used - bytes) - max(0, (d.blocks-blocks)*blockOverhead-allowance)
}

// refund is for a block that is gone for good.
func (d *dir) refund(b *block) { d.used, d.blocks = d.used-b.charged, d.blocks-1 }

func (d *dir) open(others []*dir, config Config) (err error) {
	if err := disk.MkdirAll(d.Path, 0o700); err != nil {
		return err
	}
	for _, other := range others {
		if sameFolder(d.Path, other.Path) {
			return fmt.Errorf("%s and %s are one folder", other.Path, d.Path)
		}
	}
	if d.lock, err = disk.Lock(d.Path); err != nil {
		return err
	}
	if err := disk.CheckFormat(d.Path, formatKind, formatVersion); err != nil {
		return err
	}
	d.memory = config.inRAM(d.Dir)
	// ramfs has no size.
	if size, _, err := disk.Space(d.Path); err == nil && size > 0 && size < d.Quota {
		config.Log.Warn("a dir's quota is more than its device holds; lower it, or the dir will fill up and evict nothing",
			"dir", d.Path, "quota", bytesize.Format(d.Quota), "device", bytesize.Format(size))
	}
	return d.probe()
}

func sameFolder(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
