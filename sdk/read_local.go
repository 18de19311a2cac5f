package sdk

import (
	"errors"
	"os"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/shortcircuit"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// maxOpenBlocks bounds the descriptors and leases of one File.
	maxOpenBlocks = 256
	// probePeriod is how often a File asks whether a cold block has become whole.
	probePeriod = 100 * time.Millisecond
)

// localBlocks has a slot for the descriptor of each block, shared between
// blocks if there are many. Finding one takes no lock.
type localBlocks struct {
	slots  []atomic.Pointer[localBlock]
	probed atomic.Int64 // in Unix nanoseconds
}

type localBlock struct {
	*shortcircuit.Block
	index int32
}

func (l *localBlocks) init(blocks int64) {
	l.slots = make([]atomic.Pointer[localBlock], min(blocks, maxOpenBlocks))
	l.probed.Store(time.Now().UnixNano())
}

func (l *localBlocks) slot(index int32) *atomic.Pointer[localBlock] {
	return &l.slots[int(index)%len(l.slots)]
}

func (l *localBlocks) drop(index int32) {
	if b := l.slot(index).Load(); b != nil && b.index == index {
		l.discard(b)
	}
}

func (l *localBlocks) discard(b *localBlock) {
	if l.slot(b.index).CompareAndSwap(b, nil) {
		b.Close()
	}
}

func (l *localBlocks) dropAll() {
	for i := range l.slots {
		if b := l.slots[i].Swap(nil); b != nil {
			b.Close()
		}
	}
}

func (l *localBlocks) mayProbe() bool {
	last, now := l.probed.Load(), time.Now().UnixNano()
	return now-last > int64(probePeriod) && l.probed.CompareAndSwap(last, now)
}

// readLocal reads by short circuit. After any error the caller goes to a worker.
func (f *File) readLocal(p []byte, index int32, within int64) error {
	if b := f.local.slot(index).Load(); b != nil && b.index == index {
		err := b.ReadFull(p, within)
		if err == nil {
			return nil
		}
		if f.local.discard(b); !errors.Is(err, os.ErrClosed) {
			return err
		}
	}
	if !f.client.settings.ShortCircuit {
		return errs.BlockMissing
	}
	block, err := f.openLocal(index)
	if err != nil {
		return err
	}
	// Reading comes first: once in the slot, another reader can close the block.
	if err := block.ReadFull(p, within); err != nil {
		block.Close()
		return err
	}
	if old := f.local.slot(index).Swap(&localBlock{block, index}); old != nil {
		old.Close()
	}
	if f.closed.Load() {
		f.local.dropAll()
	}
	return nil
}

func (f *File) openLocal(index int32) (*shortcircuit.Block, error) {
	v, err := f.viewOf(index)
	if err != nil {
		return nil, err
	}
	holders := v.holders(index)
	if len(holders) == 0 && len(v.workers) > 0 && f.local.mayProbe() {
		holders = f.fetchersOf(v, index)
		holders = holders[:min(len(holders), 1)] // which reading has been filling
	}
	for _, worker := range holders {
		s := f.client.workers.socketOf(worker)
		if s == nil {
			continue
		}
		block, err := f.openOn(s, v, index)
		if errors.Is(err, errs.GrantExpired) {
			if v, err = f.refresh(index, false); err != nil {
				return nil, err
			}
			block, err = f.openOn(s, v, index)
		}
		switch {
		case err == nil:
			return block, nil
		case errors.Is(err, errs.BlockMissing):
			f.view.CompareAndSwap(v, v.without(index, worker))
		case errors.Is(err, errs.Unavailable):
			f.client.workers.socketFailed(s, err)
		}
	}
	return nil, errs.BlockMissing
}

func (f *File) openOn(s *socket, v *view, index int32) (*shortcircuit.Block, error) {
	request := &api.OpenBlocksRequest{Grant: v.Grant, Indexes: []int32{index}, ReadType: f.readType, Verify: f.client.settings.VerifyMemory}
	return s.Open(f.ctx, request, f.layout.BlockLength(index))
}
