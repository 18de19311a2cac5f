package tiered

import (
	"context"
	"time"

	"github.com/varvefs/varve/internal/backoff"
)

// Scrub verifies every whole block once, at about the given bytes a second, and
// drops the bad ones. It does not count as a use of them.
func (s *Store) Scrub(ctx context.Context, rate int64) {
	for _, id := range s.Blocks() {
		l, err := s.lease(id, false)
		if err != nil {
			continue
		}
		_ = l.Verify() // which deals with a bad copy, and other trouble is not the block's
		l.Close()
		// The pause comes after the lease, so that it holds up no eviction.
		if !backoff.Sleep(ctx, time.Duration(float64(l.Length())/float64(rate)*float64(time.Second))) {
			return
		}
	}
}
