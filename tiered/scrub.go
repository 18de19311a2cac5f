package tiered

import (
	"context"
	"io"
	"os"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/crc"
)

// Verify checks all that there is of a block, whole or partial, and drops a copy
// that is bad. It returns how many bytes it read, and does not count as a use.
func (s *Store) Verify(id BlockID) (checked int64) {
	s.mu.Lock()
	b := s.blocks[id]
	var backing *block
	if b != nil {
		backing = s.backing[b.Entry]
	}
	s.mu.Unlock()
	return s.verify(b) + s.verify(backing)
}

func (s *Store) verify(b *block) (checked int64) {
	l := s.leaseAny(b)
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
func (s *Store) leaseAny(b *block) *Lease {
	s.mu.Lock()
	if b == nil || b.removed || b.charged == 0 {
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

// readsWell verifies a whole copy that is not in the index.
func (s *Store) readsWell(b *block) bool {
	data, sums, err := s.openBoth(b, os.O_RDONLY)
	if err != nil {
		return false
	}
	defer data.Close()
	defer sums.Close()
	stored := &crc.Stored{Data: data, Length: b.charged, Sums: sums, SumsOffset: headerSize}
	n, err := io.Copy(io.Discard, io.NewSectionReader(stored, 0, b.charged))
	return err == nil && n == b.charged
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
