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
// never counted or leased as a whole one, and does not survive a restart.
type pages struct {
	length int64
	state  []pageState
	// How many are present, and how many of those have been read.
	present, read int
}

type pageState uint8

const (
	absent pageState = iota
	filling
	present
	read // and present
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
		if b == nil {
			continue
		}
		l, err := s.openLease(b, length, flags)
		switch creating := flags&os.O_CREATE != 0; {
		case creating && s.removed(b): // so the files may be new and empty ones
			if s.unlink(b); err != nil {
				return nil, err
			}
			l.Close()
		case creating || !errors.Is(err, errs.Corrupt): // after a bad copy, start another
			return l, err
		}
	}
}

func (s *Store) removed(b *block) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return b.removed
}

// joinPartial raises the lease count of a partial block. It returns nil if the
// block has become whole.
func (s *Store) joinPartial(id BlockID, length int64) (b *block, flags int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch b = s.blocks[id]; {
	case b == nil:
		r := request{tiers: s.tiers, bytes: length}
		p, ok := s.place(r)
		if !ok {
			r.bytes = min(length, PageSize)
			if p, ok = s.place(r); !ok {
				return nil, 0, s.full(id, r)
			}
		}
		b = s.newBlock(&Entry{id: id, unread: true}, p.dir)
		b.pages = &pages{length: length, state: make([]pageState, pageCount(length))}
		s.enter(b)
	case b.pages == nil:
		return nil, 0, nil
	case b.pages.length != length:
		return nil, 0, errs.New(errs.Invalid, "block %v has %d bytes, not %d", id, b.pages.length, length)
	}
	b.leases++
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
	return l.block.pages == nil || l.block.pages.state[page] >= present
}

// NoteRead says that a page which the lease Has was asked for, and not only read
// ahead. It returns how many were, or 0 once the block is whole.
func (l *Lease) NoteRead(page int) int {
	l.store.mu.Lock()
	defer l.store.mu.Unlock()
	p := l.block.pages
	if p == nil {
		return 0
	}
	if p.state[page] == present {
		p.state[page] = read
		p.read++
	}
	return p.read
}

// WasRead reports whether NoteRead has had a page. In a whole block, all have been.
func (l *Lease) WasRead(page int) bool {
	l.store.mu.Lock()
	defer l.store.mu.Unlock()
	return l.block.pages == nil || l.block.pages.state[page] == read
}

// Pages returns how many pages the whole block has.
func (l *Lease) Pages() int { return pageCount(l.Length()) }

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
	s.markBusy(l.block.dir)
	err := s.writeAt(l.block.dir, l.data, data, start)
	if err == nil {
		err = s.writeAt(l.block.dir, l.sums, crc.Append(nil, data), headerSize+crc.Len(start))
	}
	if !l.settle(page, end-start, err == nil) {
		return err
	}
	// Without a header the block is still good for as long as this process runs.
	err = s.writeHeader(l.block.dir, l.sums, header{id: l.block.id, length: l.Length()})
	s.mu.Lock()
	defer s.mu.Unlock()
	if !l.block.removed {
		l.block.pages = nil
		s.serve(l.block)
	}
	return err
}

// claim charges a page. A partial block cannot change dirs, so where a written one
// would spill to a lower tier, this sends colder blocks there.
func (l *Lease) claim(page int, n int64) (bool, error) {
	s, b := l.store, l.block
	home := request{tiers: [][]*dir{{b.dir}}, bytes: n}
	if s.makeRoom(home); s.evictor == nil && s.roomBelow(b.dir, n) {
		s.pushDown(home, func(victim *block) bool { return s.sink(s.forUser(), victim, s.vacancy) == nil })
	}
	s.mu.Lock()
	p, claimed, err := l.planPage(page, home)
	if claimed {
		s.charge(p, b, b.charged+n)
		b.pages.state[page] = filling
	}
	s.mu.Unlock()
	s.unlink(p.victims...)
	return claimed, err
}

func (s *Store) roomBelow(d *dir, n int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return request{tiers: s.tiers[d.level+1:], bytes: n}.hasVacancy()
}

// planPage needs the mutex.
func (l *Lease) planPage(page int, r request) (_ plan, wanted bool, _ error) {
	s, b := l.store, l.block
	switch {
	case b.pages == nil || b.pages.state[page] != absent:
		return plan{}, false, nil
	case b.removed:
		return plan{}, false, errs.BlockMissing
	}
	r.bytes, r.growing = b.charged+r.bytes, b
	p, ok := s.place(r)
	if !ok {
		return p, false, s.full(b.id, r)
	}
	return p, true, nil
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
