package tiered

import (
	"errors"
	"os"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
)

// PageSize is the unit in which a partial block fills and is charged.
const PageSize = buffers.Size

// pages is what a partial block has so far. A partial block is evictable, is
// never reported or leased as a whole one, and does not survive a restart.
type pages struct {
	length  int64
	state   []pageState
	present int
}

type pageState uint8

const (
	absent pageState = iota
	filling
	present
)

func pageCount(length int64) int { return int((length + PageSize - 1) / PageSize) }

// LeasePages opens whatever there is of a block of the given length, and starts
// a partial block if there is nothing. Only pages that the lease Has may be read.
func (s *Store) LeasePages(id BlockID, length int64) (*Lease, error) {
	for {
		if l, err := s.Lease(id); !errors.Is(err, errs.BlockMissing) {
			return l, err
		}
		b, flags, err := s.joinPartial(id, length)
		if err != nil {
			return nil, err
		}
		if b != nil {
			// After a bad copy, start another. If a new one is bad, so is the device.
			if l, err := s.openLease(b, length, flags); !errors.Is(err, errs.Corrupt) || flags&os.O_CREATE != 0 {
				return l, asFull(err)
			}
		}
	}
}

// joinPartial raises the lease count of a partial block. It returns nil if the
// block has become whole.
func (s *Store) joinPartial(id BlockID, length int64) (b *block, flags int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch b = s.blocks[id]; {
	case b == nil:
		d, err := s.place(id, length, anyDir)
		if err != nil {
			if d, err = s.place(id, min(length, PageSize), anyDir); err != nil {
				return nil, 0, err
			}
		}
		b = s.newBlock(id, d, Evictable)
		b.pages = &pages{length: length, state: make([]pageState, pageCount(length))}
		s.enter(b)
	case b.pages == nil:
		return nil, 0, nil
	case b.pages.length != length:
		return nil, 0, errs.New(errs.Invalid, "block %v has %d bytes, not %d", id, b.pages.length, length)
	}
	b.leases++
	s.touch(b)
	if b.charged == 0 {
		return b, os.O_RDWR | os.O_CREATE, nil
	}
	return b, os.O_RDWR, nil
}

// PageRange returns where a page starts and ends in the block.
func (l *Lease) PageRange(page int) (start, end int64) {
	start = int64(page) * PageSize
	return start, min(start+PageSize, l.Length())
}

// Has reports whether a page can be read. Once it can, it stays so.
func (l *Lease) Has(page int) bool {
	l.store.mu.Lock()
	defer l.store.mu.Unlock()
	return l.block.pages == nil || l.block.pages.state[page] == present
}

// Pages returns how many pages there are so far, and how many in all.
func (l *Lease) Pages() (have, all int) {
	l.store.mu.Lock()
	defer l.store.mu.Unlock()
	if all = pageCount(l.Length()); l.block.pages != nil {
		return l.block.pages.present, all
	}
	return all, all
}

// Fill stores one whole page, unless it is there or on its way. The last page
// makes the block whole.
func (l *Lease) Fill(page int, data []byte) error {
	start, end := l.PageRange(page)
	if int64(len(data)) != end-start {
		return errs.New(errs.Invalid, "page %d has %d bytes, not %d", page, end-start, len(data))
	}
	if claimed, err := l.claim(page, end-start); !claimed {
		return err
	}
	s := l.store
	err := s.writeAt(l.data, data, start)
	if err == nil {
		err = s.writeAt(l.sums, crc.Append(nil, data), headerSize+crc.Len(start))
	}
	if !l.settle(page, end-start, err == nil) {
		return err
	}
	// Without a header the block is still good for as long as this process runs.
	err = s.writeHeader(l.sums, header{l.block.id, l.Length(), Evictable})
	s.mu.Lock()
	defer s.mu.Unlock()
	if !l.block.removed {
		l.block.pages = nil
		s.config.OnChange(l.block.id)
	}
	return err
}

func (l *Lease) claim(page int, n int64) (bool, error) {
	s, b := l.store, l.block
	s.mu.Lock()
	if b.pages == nil || b.pages.state[page] != absent {
		s.mu.Unlock()
		return false, nil
	}
	if b.removed {
		s.mu.Unlock()
		return false, errs.BlockMissing
	}
	victims, err := s.charge(b, n)
	if err == nil {
		b.pages.state[page] = filling
	}
	s.mu.Unlock()
	s.unlink(victims...)
	return err == nil, err
}

// settle ends a claim, and reports whether that was the last page.
func (l *Lease) settle(page int, n int64, written bool) bool {
	s, b := l.store, l.block
	s.mu.Lock()
	defer s.mu.Unlock()
	if !written {
		b.pages.state[page] = absent
		b.charged -= n
		b.dir.used -= n
		if b.removed {
			s.unlinked -= n
		}
		return false
	}
	b.pages.state[page] = present
	b.pages.present++
	return b.pages.present == len(b.pages.state)
}
