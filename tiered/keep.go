package tiered

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/errs"
)

// Terms are what a block is to have at least.
type Terms struct {
	Guard  Guard
	Pinned bool
	// Media, unless there are none, are where it may be.
	Media []string
}

// Keep brings a whole block up to some terms, and lowers no protection. Once it
// returns nil, a guarded block on a disk is durable. A block that cannot get to
// its media gains no protection.
func (s *Store) Keep(ctx context.Context, id BlockID, terms Terms) error {
	b, err := s.awaitClaim(ctx, id)
	if err != nil {
		return err
	}
	defer s.unclaim(b)
	if len(terms.Media) > 0 && !slices.Contains(terms.Media, b.dir.Medium) {
		if err := s.moveTo(ctx, b, terms.Media); err != nil {
			return err
		}
	}
	raise := func() error {
		return s.protect(id, func(e *Entry) {
			if e.pinned = e.pinned || terms.Pinned; e.guard == Evictable {
				e.guard = terms.Guard
			}
		})
	}
	l, err := s.Lease(id)
	if err != nil {
		return err
	}
	defer l.Close()
	d := l.block.dir
	if terms.Guard == Evictable || d.memory {
		return raise()
	}
	// The bytes first: from the moment that it is guarded, others count on it.
	if err := s.wrote(d, errors.Join(l.data.Sync(), l.sums.Sync(), disk.Sync(d.Path))); err != nil {
		return err
	}
	if err := raise(); err != nil {
		return err
	}
	return s.wrote(d, l.sums.Sync())
}

// awaitClaim waits out a move, whose new copy might not be durable.
func (s *Store) awaitClaim(ctx context.Context, id BlockID) (*block, error) {
	for {
		s.mu.Lock()
		b := s.whole(id)
		free := b != nil && !b.moving
		if free {
			b.moving = true
		}
		s.mu.Unlock()
		switch {
		case b == nil:
			return nil, errs.BlockMissing
		case free:
			return b, nil
		case !backoff.Sleep(ctx, 5*time.Millisecond):
			return nil, ctx.Err()
		}
	}
}

func (s *Store) moveTo(ctx context.Context, b *block, media []string) error {
	s.mu.Lock()
	r := s.requestOn(media, b.charged)
	s.mu.Unlock()
	j := s.urgent(ctx)
	s.pushDown(r, func(victim *block) bool { return s.demote(j, victim) })
	err := s.move(j, b, r, s.place)
	if errors.Is(err, errNoRoom) {
		return noRoomOn(media)
	}
	return err
}

// CheckRoom says whether Keep could bring a block of that length to one of the media,
// so that nobody fetches it in vain.
func (s *Store) CheckRoom(media []string, length int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(media) > 0 && !s.couldHold(s.requestOn(media, length)) {
		return noRoomOn(media)
	}
	return nil
}

func (s *Store) requestOn(media []string, bytes int64) request {
	return request{tiers: only(s.tiers, func(d *dir) bool { return slices.Contains(media, d.Medium) }), bytes: bytes}
}

func noRoomOn(media []string) error {
	return errs.New(errs.Full, "there is no room on %s", strings.Join(media, " or "))
}
