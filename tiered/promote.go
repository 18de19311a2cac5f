package tiered

import (
	"context"
	"slices"
)

// Promote moves a whole block to the top tier, from which it pushes others down
// if it must. If it fails, or the block is moving already, the block can be read
// where it is. An only copy that goes from a disk to RAM stays on the disk too.
func (s *Store) Promote(id BlockID) error {
	s.mu.Lock()
	b := s.whole(id)
	if b == nil || b.dir.level == 0 || b.moving {
		s.mu.Unlock()
		return nil
	}
	b.moving = true
	r := request{tiers: s.tiers[:1], bytes: b.charged}
	s.mu.Unlock()
	defer s.unclaim(b)

	j := s.forUser()
	s.markBusy(b.dir)
	s.pushDown(r, func(victim *block) bool { return s.demote(j, victim) })
	return s.move(j, b, r, s.place)
}

// promoteInto fills a tier's free room with the hottest blocks from below. It stops
// at the first that does not fit, or align would have to undo what came after.
func (s *Store) promoteInto(ctx context.Context, level int) bool {
	m, j := s.config.Management, s.polite(ctx)
	s.mu.Lock()
	used, capacity := s.occupancy(level)
	room := min(share(m.PromoteShare, capacity), s.ceiling(level)) - used
	var rising []*block
	for _, b := range s.risers(j, level, m.PromoteRange) {
		if room -= b.charged; room < 0 {
			break
		}
		rising = append(rising, b)
	}
	s.mu.Unlock()

	// The hottest goes first and alone, since the room may be in pieces too small for it.
	raise := func(b *block) bool {
		return s.claimed(b, func() bool { return s.move(j, b, request{tiers: s.tiers[level : level+1]}, s.vacancy) == nil })
	}
	if len(rising) == 0 || !j.each(rising[:1], raise) {
		return false
	}
	j.each(rising[1:], raise)
	return true
}

// searchPatience is how many blocks that cannot move a search passes over. It
// holds the mutex, and with a tier smaller than most blocks it would meet them all.
const searchPatience = 1000

// The functions below need the mutex.

// ceiling is how full a tier may be made without a fight with the reserver.
func (s *Store) ceiling(level int) int64 {
	_, capacity := s.occupancy(level)
	if s.config.Management.ReserverInterval > 0 {
		return share(s.config.Tiers[level].Low, capacity)
	}
	return capacity
}

// risers returns the hottest blocks below a tier that could move into it.
func (s *Store) risers(j job, level, count int) (found []*block) {
	largest := int64(0)
	for _, d := range s.tiers[level] {
		if d.takesBlocks() && j.mayUse(d) {
			largest = max(largest, min(d.Quota-d.reserve, s.ceiling(level)))
		}
	}
	patience := count + searchPatience
	for b := range hottest(slices.Concat(only(s.tiers[level+1:], j.mayUse)...), movableShelves) {
		if patience--; len(found) == count || patience < 0 {
			break
		}
		if b.unused() && b.charged <= largest {
			found = append(found, b)
		}
	}
	return found
}
