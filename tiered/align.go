package tiered

import (
	"context"
	"slices"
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
	for b := range coldest(slices.Concat(dirs...), movableShelves) {
		if patience--; len(cold) == len(hot) || patience < 0 || !(b.rank < hot[len(cold)].rank) {
			break
		}
		next := swap{hot[len(cold)], s.canTrade(hot[len(cold)], b)}
		if b.unused() && (next.trade || s.canSink(b)) {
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
	return up.bytes <= cold.dir.free() && up.spare(cold.dir, cold.charged, 1) >= 0 && down.bytes <= hot.dir.freeWithout(hot.charged, 1)
}

// canSink is false for an only copy that has nowhere to go. It needs the mutex.
func (s *Store) canSink(b *block) bool {
	return b.shelf == spareShelf || s.couldHold(s.exit(b, s.tiers[b.dir.level+1:]))
}

// align swaps blocks that are out of order, as far as there is room to. Half of
// a swap is progress too: a large block rises once enough small ones have sunk.
//
// A block never rises into room that restore or the reserver would take back,
// or the two might pass it up and down for ever.
func (s *Store) align(ctx context.Context, level int) bool {
	j := s.polite(ctx)
	lasting := func(r request) (plan, bool) {
		if !s.underWatermark(level, r.bytes) {
			return plan{}, false
		}
		return s.vacancy(r)
	}
	raise := func(b *block, r request) bool {
		return s.claimed(b, func() bool { return s.move(j, b, r, lasting) == nil })
	}
	lower := func(b *block) bool { return s.claimed(b, func() bool { return s.sink(j, b, s.anyVacancy) }) }
	cold, swaps := s.misaligned(j, level)
	return j.each(cold, func(b *block) bool {
		hot := swaps[b].hot
		if lower(b) {
			raise(hot, request{tiers: s.tiers[level : level+1]})
			return true
		}
		return swaps[b].trade && raise(hot, request{tiers: [][]*dir{{b.dir}}, inReserve: true}) && lower(b)
	})
}

// underWatermark reports whether a tier could take some bytes and not be drained
// of them. It needs the mutex.
func (s *Store) underWatermark(level int, bytes int64) bool {
	used, capacity := s.occupancy(level)
	return s.config.Management.ReserverInterval == 0 || used+bytes <= s.ceiling(level) || used+bytes < share(s.config.Tiers[level].High, capacity)
}

// unblock is for tiers so full that align cannot even begin a swap. It gives up
// the coldest block concerned, whose room then serves for all swaps.
func (s *Store) unblock(ctx context.Context, level int) bool {
	j := s.polite(ctx)
	cold, _ := s.misaligned(j, level)
	return slices.ContainsFunc(cold, func(b *block) bool {
		return j.each([]*block{b}, func(b *block) bool {
			full := false
			evictingColder := func(r request) (plan, bool) {
				r.inReserve = true
				p, ok := s.vacancy(r)
				if !ok {
					p, ok = s.planEviction(r)
				}
				hotter := slices.ContainsFunc(p.victims, func(victim *block) bool { return victim.rank > b.rank })
				full = !ok || hotter && b.shelf == spareShelf
				return p, !full
			}
			return s.claimed(b, func() bool { return s.sink(j, b, evictingColder) || full && s.evict(j, b) })
		})
	})
}

// sink moves a claimed block down, to where choose finds room.
func (s *Store) sink(j job, b *block, choose planner) bool {
	below, worthIt := s.wayOut(b, s.tiers[b.dir.level+1:])
	if !worthIt {
		return s.evict(j, b)
	}
	return s.move(j, b, below, choose) == nil
}

// anyVacancy takes the reserve if there is no other room. It needs the mutex.
func (s *Store) anyVacancy(r request) (plan, bool) {
	if p, ok := s.vacancy(r); ok {
		return p, true
	}
	r.inReserve = true
	return s.vacancy(r)
}
