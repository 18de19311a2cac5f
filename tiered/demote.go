package tiered

import (
	"errors"
	"slices"

	"github.com/varvefs/varve/internal/errs"
)

// exit is a request to move b out of its dir for good, so not to RAM if its disk
// copy would have to stay. It needs the mutex.
func (s *Store) exit(b *block, to [][]*dir) request {
	return request{bytes: b.charged, tiers: only(to, func(d *dir) bool { return d != b.dir && (!d.memory || !s.onlyOnDisk(b)) })}
}

// wayOut is exit, and says whether there is any point in it: there is none for a
// partial block, or for one that has a copy below already.
func (s *Store) wayOut(b *block, to [][]*dir) (_ request, worthIt bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.exit(b, to), b.pages == nil && !b.backed
}

// demote gets a claimed block out of its tier: into a lower one, where it evicts
// if it must, or failing that out of the store.
func (s *Store) demote(j job, b *block) bool {
	err := errNoRoom
	if below, worthIt := s.wayOut(b, s.tiers[b.dir.level+1:]); worthIt {
		if s.evictor != nil {
			s.pushDown(below, func(b *block) bool { return s.demote(j, b) })
		}
		choose := s.place
		if s.evictor == nil && s.config.Management.ReserverInterval == 0 {
			choose = s.sparingHotter(b)
		}
		err = s.move(j, b, below, choose)
	}
	return err == nil || errors.Is(err, errs.Full) && s.evict(j, b)
}

// sparingHotter is place, but evicts nothing hotter for a block that could go itself.
func (s *Store) sparingHotter(b *block) planner {
	return func(r request) (plan, bool) {
		p, ok := s.place(r)
		hotter := slices.ContainsFunc(p.victims, func(victim *block) bool { return victim.rank > b.rank })
		if hotter && b.shelf != guardedShelf {
			return s.anyVacancy(r)
		}
		return p, ok
	}
}

// evict deletes a claimed copy, if that is allowed.
func (s *Store) evict(j job, b *block) bool {
	s.mu.Lock()
	ok := (b.shelf == partialShelf || b.shelf == spareShelf) && b.leases == 0 && j.mayUse(b.dir)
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

// pushDown tries to make room for a request that has none, by sending blocks out
// of the best group of dirs that has enough of them. The last tier has nowhere
// to send any, and is left to place.
func (s *Store) pushDown(r request, send func(*block) bool) {
	s.mu.Lock()
	var p plan
	for i := 0; p.dir == nil && i < len(r.tiers) && r.tiers[i][0].level < len(s.tiers)-1 && !r.hasVacancy(); i++ {
		p, _ = s.planDeparture(r, s.sinkable(s.victims(only(r.tiers[i:i+1], (*dir).takesBlocks), allShelves)))
	}
	for _, b := range p.victims {
		b.moving = true
	}
	s.mu.Unlock()
	for _, b := range p.victims {
		send(b)
		s.unclaim(b)
	}
}

// makeRoom is what a write does before place, where there is an evictor.
func (s *Store) makeRoom(r request) {
	if s.evictor != nil {
		s.pushDown(r, func(b *block) bool { return s.demote(s.forUser(), b) })
	}
}
