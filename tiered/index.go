package tiered

import (
	"errors"
	"io/fs"
	"os"
)

// newBlock returns a copy that is not in the index yet. It needs the mutex.
func (s *Store) newBlock(id BlockID, d *dir, guard Guard) *block {
	s.lastSerial++
	d.blocks++
	return &block{id: id, serial: s.lastSerial, dir: d, guard: guard}
}

func (s *Store) evictable(b *block) bool {
	return b.guard == Evictable || b.guard == Indefinitely && s.config.EvictOnlyCopies
}

// enter adds a block whose bytes are already charged. It needs the mutex.
func (s *Store) enter(b *block) {
	s.blocks[b.id] = b
	if s.evictable(b) {
		s.config.Annotator.Add(b.id)
	} else {
		s.countGuarded(b, b.charged)
	}
	if b.pages == nil {
		s.config.OnChange(b.id)
	}
}

// leave takes a block out of the index; the caller unlinks it. It needs the mutex.
func (s *Store) leave(b *block) {
	b.removed = true
	delete(s.blocks, b.id)
	if s.evictable(b) {
		s.config.Annotator.Remove(b.id)
	} else {
		s.countGuarded(b, -b.charged)
	}
	if b.leases > 0 {
		s.unlinked += b.charged
	} else {
		b.dir.refund(b)
	}
	if b.pages == nil {
		s.config.OnChange(b.id)
	}
}

func (s *Store) countGuarded(b *block, bytes int64) {
	if b.guard == Indefinitely {
		s.indefinite += bytes
	} else if s.unpersisted[b.id.Content] += bytes; s.unpersisted[b.id.Content] == 0 {
		delete(s.unpersisted, b.id.Content)
	}
}

// Remove unlinks a block at once, guarded or not. Its bytes count against the
// quota until the last lease ends, because an open descriptor keeps them.
func (s *Store) Remove(id BlockID) {
	s.mu.Lock()
	b := s.blocks[id]
	if b != nil {
		s.leave(b)
	}
	s.mu.Unlock()
	if b != nil {
		s.unlink(b)
	}
}

// unlink removes the bytes first: without its header, a block looks damaged.
func (s *Store) unlink(blocks ...*block) {
	for _, b := range blocks {
		for _, path := range []string{b.path(), b.path() + sumSuffix} {
			if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				s.config.Log.Warn("cannot remove a block's file", "error", err)
				break
			}
		}
	}
}

// condemn drops a copy that failed a check. An only copy is set aside rather
// than deleted: most of it may be good, and there is no other.
func (s *Store) condemn(b *block, cause error) {
	s.mu.Lock()
	first, only := !b.removed, b.guard != Evictable
	if first {
		s.bad++
		s.leave(b)
	}
	s.mu.Unlock()
	switch {
	case !first:
	case only:
		s.setAside(b.path(), cause)
	default:
		s.config.Log.Warn("dropped a bad copy of a block", "file", b.path(), "cause", cause)
		s.unlink(b)
	}
}

func (s *Store) setAside(path string, cause error) {
	s.config.Log.Error("a block that may have no other copy is damaged; what is left of it stays, outside the quota, until you delete it",
		"file", path+damagedSuffix, "cause", cause)
	for _, file := range []string{path, path + sumSuffix} {
		if err := os.Rename(file, file+damagedSuffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			s.config.Log.Warn("cannot set a damaged block aside", "error", err)
		}
	}
}

// Release makes a guarded block evictable.
func (s *Store) Release(id BlockID) {
	s.mu.Lock()
	b := s.blocks[id]
	if b == nil || b.guard == Evictable {
		s.mu.Unlock()
		return
	}
	if !s.evictable(b) {
		s.countGuarded(b, -b.charged)
		s.config.Annotator.Add(id)
	}
	b.guard = Evictable
	h := header{id, b.charged, Evictable}
	s.mu.Unlock()

	// If this is lost, the block comes back guarded and is released again.
	sums, err := s.open(b.path()+sumSuffix, os.O_WRONLY)
	if err == nil {
		err = errors.Join(s.writeHeader(sums, h), sums.Close())
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.config.Log.Warn("cannot record that a block is evictable", "error", err)
	}
}
