package tiered

import (
	"context"
	"slices"
)

// drain empties each tier that has reached its high watermark to its low one. It
// works from the bottom up, so that victims find room below.
func (s *Store) drain(ctx context.Context) (progress bool) {
	j := s.urgent(ctx)
	for level, tier := range slices.Backward(s.config.Tiers) {
		above := func(mark float64) int64 {
			used, capacity := s.occupancy(level)
			return used - share(mark, capacity)
		}
		s.mu.Lock()
		reached := above(tier.High) >= 0
		s.mu.Unlock()
		for reached && s.shed(j, s.tiers[level], func() int64 { return above(tier.Low) }, func(b *block) bool { return s.demote(j, b) }) {
			progress = true
		}
	}
	return progress
}

// shed sends one batch of blocks out of some dirs of one tier, as many as make up
// the excess, and reports whether any went. It calls excess under the mutex.
func (s *Store) shed(j job, dirs []*dir, excess func() int64, send func(*block) bool) bool {
	const batch = 256
	// Only copies that have nowhere to go must not shield the blocks behind them.
	for _, from := range [][]shelf{allShelves, evictableShelves} {
		var leaving []*block
		s.mu.Lock()
		if bytes := excess(); bytes > 0 {
			for b := range s.victims(only([][]*dir{dirs}, func(d *dir) bool { return !d.failed.Load() }), from) {
				if leaving, bytes = append(leaving, b), bytes-b.charged; bytes <= 0 || len(leaving) == batch {
					break
				}
			}
		}
		s.mu.Unlock()
		if j.each(leaving, func(b *block) bool { return s.claimed(b, func() bool { return send(b) }) }) {
			return true
		}
	}
	return false
}
