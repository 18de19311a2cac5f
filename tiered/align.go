package tiered

import (
	"context"
	"errors"
	"slices"

	"github.com/varvefs/varve/internal/errs"
)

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
	lower := func(b *block) bool { return s.claimed(b, func() bool { return s.sink(j, b, s.anyVacancy) == nil }) }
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
			return s.claimed(b, func() bool {
				err := s.sink(j, b, s.sparingHotter(b))
				return err == nil || errors.Is(err, errs.Full) && s.evict(j, b)
			})
		})
	})
}

// sink moves a claimed block down, to where choose finds room.
func (s *Store) sink(j job, b *block, choose planner) error {
	below, worthIt := s.wayOut(b, s.tiers[b.dir.level+1:])
	if worthIt {
		return s.move(j, b, below, choose)
	}
	if !s.evict(j, b) {
		return errGaveWay
	}
	return nil
}

// anyVacancy takes the reserve if there is no other room. It needs the mutex.
func (s *Store) anyVacancy(r request) (plan, bool) {
	if p, ok := s.vacancy(r); ok {
		return p, true
	}
	r.inReserve = true
	return s.vacancy(r)
}
