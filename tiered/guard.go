package tiered

import (
	"errors"
	"io/fs"
	"os"

	"github.com/varvefs/varve/internal/errs"
)

// Release makes a guarded block evictable, unless it is pinned.
func (s *Store) Release(id BlockID) {
	_ = s.protect(id, func(e *Entry) { e.guard = Evictable })
}

// Pin keeps a whole block from being evicted, and from being moved other than by
// Promote and Keep, or ends that. It lasts across a restart.
func (s *Store) Pin(id BlockID, pinned bool) {
	_ = s.protect(id, func(e *Entry) { e.pinned = pinned })
}

// protect has logged any failure to store the change.
func (s *Store) protect(id BlockID, change func(*Entry)) error {
	s.mu.Lock()
	b := s.whole(id)
	if b == nil {
		s.mu.Unlock()
		return errs.BlockMissing
	}
	stored := b.header()
	s.tally(b, -1)
	change(b.Entry)
	s.tally(b, +1)
	if s.reshelve(b); b.header() != stored {
		s.config.OnChange(id)
	}
	backing := s.backing[b.Entry]
	needless := backing != nil && !s.guarded(b.Entry)
	if needless {
		s.drop(backing)
	}
	s.mu.Unlock()

	err := s.restamp(b, stored)
	if needless {
		s.unlink(backing)
	} else if backing != nil {
		stored.backed = false
		err = errors.Join(err, s.restamp(backing, stored))
	}
	return err
}

// restamp brings a copy's header up to date, given what it was. Of two calls that
// race, the one that writes last looks last. If the write is lost, the block comes
// back as it was and is told again.
func (s *Store) restamp(b *block, stored header) error {
	for {
		s.mu.Lock()
		h, gone := b.header(), b.removed
		s.mu.Unlock()
		if h == stored || gone || b.dir.failed.Load() {
			return nil
		}
		sums, err := s.open(b.dir, b.path()+sumSuffix, os.O_WRONLY)
		if err == nil {
			err = errors.Join(s.writeHeader(b.dir, sums, h), sums.Close())
		}
		if err != nil {
			if !errors.Is(err, fs.ErrNotExist) {
				s.config.Log.Warn("cannot record whether a block may be evicted", "error", err)
			}
			return err
		}
		stored = h
	}
}

// The functions below need the mutex.

func (b *block) header() header {
	return header{b.id, b.charged, b.guard, b.pinned, b.backed && b.copy == b}
}

// guarded reports whether the store must keep some copy of a block.
func (s *Store) guarded(e *Entry) bool {
	return e.guard == UntilPersisted || e.guard == Indefinitely && !s.config.EvictOnlyCopies
}

// tally counts a block in or out of the bytes that cannot be freed.
func (s *Store) tally(b *block, sign int64) {
	bytes := sign * b.charged
	switch {
	case b.guard == UntilPersisted:
		if s.unpersisted[b.id.Content] += bytes; s.unpersisted[b.id.Content] == 0 {
			delete(s.unpersisted, b.id.Content)
		}
	case s.guarded(b.Entry):
		s.indefinite += bytes
	case b.pinned:
		s.pinned += bytes
	}
}
