package tiered

import (
	"context"
	"os"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/buffers"
)

// Verify checks all that there is of a block, whole or partial, and drops it if
// it is bad. It returns how many bytes it read, and does not count as a use.
func (s *Store) Verify(id BlockID) (checked int64) {
	l := s.leaseAny(id)
	if l == nil {
		return 0
	}
	defer l.Close()
	buf := buffers.Get(PageSize)
	defer buffers.Put(buf)
	for page := range pageCount(l.Length()) {
		if start, end := l.PageRange(page); l.Has(page) {
			if _, err := l.ReadAt(buf[:end-start], start); err != nil {
				break // which has dealt with a bad copy; other trouble is not the block's
			}
			checked += end - start
		}
	}
	return checked
}

// leaseAny returns nil if there is nothing to read.
func (s *Store) leaseAny(id BlockID) *Lease {
	s.mu.Lock()
	b := s.blocks[id]
	if b == nil || b.charged == 0 {
		s.mu.Unlock()
		return nil
	}
	b.leases++
	length, flags := b.charged, os.O_RDONLY
	if b.pages != nil {
		length, flags = b.pages.length, os.O_RDWR
	}
	s.mu.Unlock()
	l, _ := s.openLease(b, length, flags) // which drops a bad copy too
	return l
}

// Scrub verifies every block once, at about the given bytes a second.
func (s *Store) Scrub(ctx context.Context, rate int64) {
	for _, id := range s.Blocks() {
		// Pausing between blocks, not within them, holds up no eviction.
		if !backoff.Sleep(ctx, time.Duration(float64(s.Verify(id))/float64(rate)*float64(time.Second))) {
			return
		}
	}
}
