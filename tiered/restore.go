package tiered

import "context"

// restore wins back the reserves of a tier.
func (s *Store) restore(ctx context.Context, level int) (progress bool) {
	j := s.polite(ctx)
	for _, d := range s.tiers[level] {
		if s.config.Management.Restore && j.mayUse(d) && s.relieve(j, d, d.reserve) {
			progress = true
		}
	}
	return progress
}

// relieve frees some bytes of a dir's quota. Blocks go to its neighbours if those
// have room, and else down.
func (s *Store) relieve(j job, d *dir, bytes int64) bool {
	return s.shed(j, []*dir{d}, func() int64 { return bytes - d.free() }, func(b *block) bool {
		beside, worthIt := s.wayOut(b, s.tiers[d.level:d.level+1])
		return worthIt && s.move(j, b, beside, s.vacancy) == nil || s.demote(j, b)
	})
}
