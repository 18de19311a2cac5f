package tiered

import "slices"

// A Placement says where a new block should go. It is a wish: a block goes to
// any dir with room before it evicts another.
type Placement struct {
	// Tier counts from 0 at the top, or from -1 at the bottom. Beyond either end
	// it means the last tier that way.
	Tier int
	// Media, if the store has any of them, come before the tier, in this order.
	Media []string
}

// preference returns the dirs in groups of one tier each, the best group first:
// the wanted media, the wanted tier, those below it, and those above.
func (s *Store) preference(p Placement) [][]*dir {
	level := p.Tier
	if level < 0 {
		level += len(s.tiers)
	}
	if level = min(max(level, 0), len(s.tiers)-1); level == 0 && len(p.Media) == 0 {
		return s.tiers
	}
	above := slices.Clone(s.tiers[:level])
	slices.Reverse(above)
	var groups [][]*dir
	for _, medium := range p.Media {
		groups = append(groups, only(s.tiers, func(d *dir) bool { return d.Medium == medium })...)
	}
	return append(groups, only(slices.Concat(s.tiers[level:], above), func(d *dir) bool { return !slices.Contains(p.Media, d.Medium) })...)
}

// only returns the groups without some dirs, and without those left empty.
func only(groups [][]*dir, keep func(*dir) bool) (kept [][]*dir) {
	for _, group := range groups {
		if group = slices.DeleteFunc(slices.Clone(group), func(d *dir) bool { return !keep(d) }); len(group) > 0 {
			kept = append(kept, group)
		}
	}
	return kept
}

// A request is for room in one dir.
type request struct {
	tiers [][]*dir // to choose from, the best group first
	bytes int64
	// growing, if set, is the block that is to have that length. Its own dir
	// needs room only for the rest.
	growing *block
	// inReserve counts the reserve as room.
	inReserve bool
}

// A plan is a dir that has room for a request once the victims are gone.
type plan struct {
	dir     *dir
	victims []*block
}

// A planner changes nothing but the allocator's turn. It needs the mutex.
type planner func(request) (plan, bool)

// The functions below need the mutex.

// spare returns the room that d would have left after the request, if some of
// its blocks went first.
func (r request) spare(d *dir, bytes int64, blocks int) int64 {
	spare := d.freeWithout(bytes, int64(blocks)-1) - r.bytes // a new block has its overhead too
	if r.growing != nil && r.growing.dir == d {
		spare = d.freeWithout(bytes+r.growing.charged, int64(blocks)) - r.bytes
	}
	if !r.inReserve {
		spare -= d.reserve
	}
	return spare
}

func (r request) fits(d *dir) bool { return d.takesBlocks() && r.spare(d, 0, 0) >= 0 }

// place finds room with the least harm. The reserve comes last, so that it is
// there for swaps, but it never causes a refusal.
func (s *Store) place(r request) (plan, bool) {
	for _, r.inReserve = range []bool{false, true} {
		if p, ok := s.vacancy(r); ok {
			return p, true
		}
		if p, ok := s.planEviction(r); ok {
			return p, true
		}
	}
	return plan{}, false
}

// vacancy finds room that is there already.
func (s *Store) vacancy(r request) (plan, bool) {
	if r.growing != nil && r.fits(r.growing.dir) {
		return plan{dir: r.growing.dir}, true
	}
	for _, review := range []reviewer{s.reviewer, acceptAll} {
		for _, group := range r.tiers {
			var dirs []*dir
			var vacancies []Vacancy
			for _, d := range group {
				if v := (Vacancy{d.Dir, d.level, d.index, d.room()}); r.fits(d) && review(v) {
					dirs, vacancies = append(dirs, d), append(vacancies, v)
				}
			}
			if dirs != nil {
				return plan{dir: dirs[min(max(s.allocator.Choose(vacancies), 0), len(dirs)-1)]}, true
			}
		}
	}
	return plan{}, false
}

// hasVacancy is vacancy without the choice.
func (r request) hasVacancy() bool {
	return slices.ContainsFunc(r.tiers, func(group []*dir) bool { return slices.ContainsFunc(group, r.fits) })
}

// couldHold is place without the choice.
func (s *Store) couldHold(r request) bool {
	if r.inReserve = true; r.hasVacancy() {
		return true
	}
	_, ok := s.planEviction(r)
	return ok
}

// charge carries out a plan, and makes b count as length bytes. The caller
// unlinks the victims before it writes. Their space is on offer a moment sooner,
// which spares other writers from waiting for this one's I/O.
func (s *Store) charge(p plan, b *block, length int64) {
	for _, victim := range p.victims {
		s.drop(victim)
	}
	s.evictions += int64(len(p.victims))
	b.dir.used += length - b.charged
	b.charged = length
	s.noteLength(length)
}

// noteLength gives up the reserves that are too small for a block. They could
// not help it swap, and would only keep one out of each dir.
func (s *Store) noteLength(length int64) {
	for _, d := range s.dirs {
		if d.reserve < length {
			d.reserve = 0
		}
	}
}
