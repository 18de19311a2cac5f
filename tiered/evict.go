package tiered

import (
	"iter"
	"slices"
)

// The functions here need the mutex.

// victims yields the unused blocks on some shelves, in the order in which they
// should go: the coldest of all first, or with an evictor, a group at a time.
func (s *Store) victims(groups [][]*dir, from []shelf) iter.Seq[*block] {
	return func(yield func(*block) bool) {
		if s.evictor == nil {
			for b := range coldest(slices.Concat(groups...), from) {
				if b.unused() && !yield(b) {
					return
				}
			}
			return
		}
		seen := map[*block]bool{}
		for _, group := range groups {
			stocks := make([]Stock, len(group))
			for i, d := range group {
				stocks[i] = Stock{d.Dir, d.room(), d, from}
			}
			for e := range s.evictor.Victims(stocks) {
				// An evictor may be anybody's, and none may lose an only copy.
				b := e.copy
				if b == nil || seen[b] || !b.unused() || !slices.Contains(from, b.shelf) || !slices.Contains(group, b.dir) {
					continue
				}
				if seen[b] = true; !yield(b) {
					return
				}
			}
		}
	}
}

func (s *Store) planEviction(r request) (plan, bool) {
	return s.planDeparture(r, s.victims(only(r.tiers, (*dir).takesBlocks), evictableShelves))
}

// planDeparture goes through victims until some dir would have room without
// those of them that it holds. So nothing goes unless that will be enough.
func (s *Store) planDeparture(r request, victims iter.Seq[*block]) (plan, bool) {
	type yield struct {
		victims []*block
		bytes   int64
	}
	yields := map[*dir]yield{}
	var passed []*block
	var p plan
	var ahead int64
	for b := range victims {
		if p.dir != nil {
			p.victims, ahead = append(p.victims, b), ahead-b.charged
		} else {
			y := yield{append(yields[b.dir].victims, b), yields[b.dir].bytes + b.charged}
			yields[b.dir], passed = y, append(passed, b)
			spare := r.spare(b.dir, y.bytes, len(y.victims))
			if spare < 0 {
				continue
			}
			p, ahead = plan{b.dir, y.victims}, s.config.Policy.FreeAhead-spare
			for _, colder := range passed {
				if ahead > 0 && colder.dir != p.dir {
					p.victims, ahead = append(p.victims, colder), ahead-colder.charged
				}
			}
		}
		if ahead <= 0 {
			break
		}
	}
	return p, p.dir != nil
}
