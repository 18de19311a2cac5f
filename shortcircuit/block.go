package shortcircuit

import (
	"os"
	"sync/atomic"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/thrift/api"
)

// A Block is an open block file.
type Block struct {
	channel *channel
	leaseID int64
	files   []*os.File
	// checked is set if every read must be verified.
	checked *crc.Stored
	used    atomic.Bool
}

// newBlock returns nil unless files are those that opened announces.
func newBlock(ch *channel, opened *api.OpenBlock, files []*os.File, length int64) *Block {
	b := &Block{channel: ch, leaseID: opened.LeaseID, files: files}
	b.used.Store(true)
	switch {
	case opened.ChecksumOffset == nil && len(files) == 1:
	case opened.ChecksumOffset != nil && len(files) == 2:
		b.checked = &crc.Stored{Data: files[0], Length: length, Sums: files[1], SumsOffset: *opened.ChecksumOffset}
	default:
		return nil
	}
	return b
}

// ReadFull fills p from a range within the block, without allocating. A block
// that was closed or given back fails with os.ErrClosed, and can be opened again.
func (b *Block) ReadFull(p []byte, off int64) error {
	if !b.used.Load() { // so that readers on many cores share the cache line
		b.used.Store(true)
	}
	b.channel.read.Add(int64(len(p)))
	if b.checked == nil {
		return crc.ReadFull(b.files[0], p, off)
	}
	_, err := b.checked.ReadAt(p, off)
	return err
}

// Close closes the descriptors and ends the lease. Reads under way finish.
func (b *Block) Close() {
	closeAll(b.files)
	ch := b.channel
	ch.mu.Lock()
	defer ch.mu.Unlock()
	if ch.blocks[b.leaseID] == b {
		delete(ch.blocks, b.leaseID)
		ch.release(b.leaseID)
	}
}
