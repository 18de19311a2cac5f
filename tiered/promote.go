package tiered

import "io"

// Promote moves a whole block to the top tier, evicting there if it must.
// Readers keep the copy that they have. If it fails the block stays where it
// is, and a crash leaves at least one good copy, of which Open keeps one.
func (s *Store) Promote(id BlockID) error {
	if status, ok := s.Status(id); !ok || status.Tier == s.dirs[0].tier {
		return nil
	}
	l, err := s.lease(id, false)
	if err != nil {
		return err
	}
	defer l.Close()
	s.mu.Lock()
	guard := l.block.guard
	s.mu.Unlock()

	spec := NewBlock{ID: id, Guard: guard, Expected: l.Length(), MustFit: true}
	w, err := s.copyOf(spec, io.NewSectionReader(l, 0, l.Length()), func(d *dir) bool {
		// An only copy that survives a power cut must not become one that does not.
		return d.level == 0 && (guard == Evictable || !d.memory || l.InMemory())
	})
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := w.seal(); err != nil {
		return err
	}
	w.replace(l.block) // unless it was removed or moved meanwhile
	return nil
}
