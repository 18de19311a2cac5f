package tiered

import "context"

// restore wins back the reserves of a tier.
func (s *Store) restore(ctx context.Context, level int) (progress bool) {
	j := s.polite(ctx)
	for _, d := range s.tiers[level] {
		if s.config.Management.Restore && j.mayUse(d) && s.relieve(j, d, (*dir).room) {
			progress = true
		}
	}
	return progress
}

// relieve empties a dir until some measure of its room is not negative. Blocks go
// to its neighbours if those have room, and else down.
func (s *Store) relieve(j job, d *dir, room func(*dir) int64) bool {
	return s.shed(j, []*dir{d}, func() int64 { return -room(d) }, func(b *block) bool {
		beside, worthIt := s.wayOut(b, s.tiers[d.level:d.level+1])
		return worthIt && s.move(j, b, beside, s.vacancy) == nil || s.demote(j, b)
	})
}

// unback is for a dir that the disk copies of promoted blocks keep over its quota.
// They can move once the copies in RAM are gone.
func (s *Store) unback(j job, d *dir) bool {
	var inRAM []*block
	s.mu.Lock()
	if excess := -d.free(); excess > 0 {
		for e, b := range s.backing {
			if b.dir == d && excess > 0 && s.couldHold(s.exit(b, s.tiers[d.level:])) {
				inRAM, excess = append(inRAM, e.copy), excess-b.charged
			}
		}
	}
	s.mu.Unlock()
	return j.each(inRAM, func(b *block) bool { return s.claimed(b, func() bool { return s.evictIfBacked(b) }) })
}

func (s *Store) evictIfBacked(b *block) bool {
	s.mu.Lock()
	ok := b.backed && b.copy == b
	if ok {
		s.drop(b)
		s.evictions++
	}
	s.mu.Unlock()
	if ok {
		s.unlink(b)
	}
	return ok
}
