package tiered

import (
	"iter"
	"slices"
	"sync"
)

// A swap is for two blocks that are out of order.
type swap struct {
	hot *block
	// trade says that hot could rise first, and so make room for the other.
	trade bool
}

// misaligned pairs the coldest blocks of a tier with hotter ones from below it.
func (s *Store) misaligned(j job, level int) (cold []*block, swaps map[*block]swap) {
	s.mu.Lock()
	defer s.mu.Unlock()
	hot, swaps := s.risers(j, level, s.config.Management.AlignRange), map[*block]swap{}
	dirs := only(s.tiers[level:level+1], func(d *dir) bool { return d.takesBlocks() && j.mayUse(d) })
	patience := len(hot) + searchPatience
	// Nothing is evicted for a swap that could not be completed.
	worthEvicting := sync.OnceValue(func() bool { return s.couldRise(hot[0], level) })
	for b := range coldest(slices.Concat(dirs...), movableShelves) {
		if patience--; len(cold) == len(hot) || patience < 0 || !(b.rank < hot[len(cold)].rank) {
			break
		}
		next := swap{hot[len(cold)], s.canTrade(hot[len(cold)], b)}
		if b.unused() && (next.trade || s.hasRoomBelow(b) || worthEvicting() && s.canSink(b)) {
			swaps[b], cold = next, append(cold, b)
		}
	}
	return cold, swaps
}

// canTrade needs the mutex.
func (s *Store) canTrade(hot, cold *block) bool {
	up, down := request{bytes: hot.charged}, s.exit(cold, [][]*dir{{hot.dir}})
	if s.onlyOnDisk(hot) && cold.dir.memory || len(down.tiers) == 0 || !hot.dir.takesBlocks() || !s.underWatermark(cold.dir.level, up.bytes) {
		return false
	}
	return up.spare(cold.dir, 0, 0)+cold.dir.reserve >= 0 && up.spare(cold.dir, cold.charged, 1) >= 0 &&
		down.spare(hot.dir, hot.charged, 1)+hot.dir.reserve >= 0
}

// hasRoomBelow needs the mutex.
func (s *Store) hasRoomBelow(b *block) bool {
	r := s.exit(b, s.tiers[b.dir.level+1:])
	r.inReserve = true
	return b.backed || r.hasVacancy()
}

// canSink is false for an only copy that has nowhere to go. It needs the mutex.
func (s *Store) canSink(b *block) bool {
	return b.shelf != guardedShelf || s.couldHold(s.exit(b, s.tiers[b.dir.level+1:]))
}

// couldRise reports whether a block would fit in a tier once the colder ones had
// sunk. It needs the mutex.
func (s *Store) couldRise(hot *block, level int) bool {
	r := request{tiers: only(s.tiers[level:level+1], (*dir).takesBlocks), bytes: hot.charged}
	_, ok := s.planDeparture(r, s.sinkable(func(yield func(*block) bool) {
		for b := range coldest(slices.Concat(r.tiers...), movableShelves) {
			if !(b.rank < hot.rank) || b.unused() && !yield(b) {
				return
			}
		}
	}))
	return ok
}

// sinkable leaves out the only copies that have nowhere to go. It needs the mutex.
func (s *Store) sinkable(blocks iter.Seq[*block]) iter.Seq[*block] {
	return func(yield func(*block) bool) {
		patience := searchPatience
		for b := range blocks {
			if !s.canSink(b) {
				patience--
			} else if !yield(b) {
				return
			}
			if patience < 0 {
				return
			}
		}
	}
}
