package tiered

import (
	"errors"
	"io/fs"
	"os"
)

// Remove unlinks a block at once, guarded or not. Its bytes count against the
// quota until the last lease ends, because an open descriptor keeps them.
func (s *Store) Remove(id BlockID) {
	s.mu.Lock()
	gone := s.dropAll(id)
	s.mu.Unlock()
	s.unlink(gone...)
}

// unlink removes the bytes first: without its header, a block looks damaged.
// A dir that has failed is left as it is.
func (s *Store) unlink(blocks ...*block) {
	for _, b := range blocks {
		if b.dir.failed.Load() {
			continue
		}
		for _, path := range []string{b.path(), b.path() + sumSuffix} {
			if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				s.config.Log.Warn("cannot remove a block's file", "error", err)
				break
			}
		}
	}
}

// The functions below need the mutex.

func (s *Store) whole(id BlockID) *block {
	if b := s.blocks[id]; b != nil && b.pages == nil {
		return b
	}
	return nil
}

// newBlock returns a copy that is not in the index yet.
func (s *Store) newBlock(e *Entry, d *dir) *block {
	s.lastSerial++
	d.blocks++
	return &block{Entry: e, serial: s.lastSerial, dir: d}
}

// enter adds a block whose bytes are already charged.
func (s *Store) enter(b *block) {
	b.copy = b
	s.annotator.Note(b.Entry, Added)
	s.tally(b, +1)
	s.serve(b)
}

// serve makes b the copy that readers get. The caller disposes of the last one.
func (s *Store) serve(b *block) {
	b.copy.shelve(offShelf)
	b.copy, s.blocks[b.id] = b, b
	s.reshelve(b)
	s.config.OnChange(b.id)
}

func (s *Store) reshelve(b *block) {
	switch {
	case b.pinned:
		b.shelve(offShelf)
	case b.pages != nil:
		b.shelve(partialShelf)
	case b.backed || !s.guarded(b.Entry):
		b.shelve(spareShelf)
	default:
		b.shelve(guardedShelf)
	}
}

// drop takes one copy out of the index, and with the last one the block. The
// caller unlinks it.
func (s *Store) drop(b *block) {
	if b.backed {
		other := s.backing[b.Entry]
		if other == b {
			other = b.copy
			other.dir.stranded[other] = true
		}
		delete(s.backing, b.Entry)
		b.backed = false
		s.serve(other)
	} else {
		b.shelve(offShelf)
		s.tally(b, -1)
		s.annotator.Note(b.Entry, Removed)
		delete(s.blocks, b.id)
		b.copy = nil
		s.config.OnChange(b.id)
	}
	s.retire(b)
}

// dropAll drops every copy of a block, and returns them.
func (s *Store) dropAll(id BlockID) (gone []*block) {
	for b := s.blocks[id]; b != nil; b = s.blocks[id] {
		s.drop(b)
		gone = append(gone, b)
	}
	return gone
}

// retire gives back the space of a copy, now or when its last lease ends.
func (s *Store) retire(b *block) {
	delete(b.dir.stranded, b)
	if b.removed = true; b.leases > 0 {
		s.unlinked += b.charged
	} else {
		b.dir.refund(b)
	}
}
