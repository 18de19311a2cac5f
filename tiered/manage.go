package tiered

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/backoff"
)

const (
	// arrangePeriod is how often tiers that were in order are looked at again.
	arrangePeriod = 250 * time.Millisecond
	// checkPeriod is how soon a dir that nobody uses is found to have failed.
	checkPeriod = time.Second
)

// Manage does the store's background work until ctx ends: it watches the dirs,
// and moves blocks as Config.Management says.
func (s *Store) Manage(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	// A task that has made progress is run again at once.
	every := func(period time.Duration, task func(context.Context) bool) {
		running.Go(func() {
			for backoff.Sleep(ctx, period) {
				for again := true; again && ctx.Err() == nil; {
					again = task(ctx)
				}
			}
		})
	}
	for _, d := range s.dirs { // each on its own, since a failing one may hang
		every(checkPeriod, func(ctx context.Context) bool { return s.tend(ctx, d) })
	}
	if interval := s.config.Management.ReserverInterval; interval > 0 {
		every(interval, s.drain)
	}
	if len(s.tiers) > 1 {
		every(arrangePeriod, s.arrange)
	}
}

// tend looks after a dir that has failed, was full, or is over a lowered quota.
func (s *Store) tend(ctx context.Context, d *dir) bool {
	j := s.urgent(ctx)
	s.examine(d)
	if s.rescue(j, d); d.failed.Load() {
		return false
	}
	s.reopen(d)
	return s.relieve(j, d, (*dir).free) || s.unback(j, d)
}

// arrange runs one round of the first task that has work to do. They take turns
// because restore would evict to make up for swaps that are still under way.
func (s *Store) arrange(ctx context.Context) bool {
	for _, task := range []func(context.Context, int) bool{s.promoteInto, s.align, s.restore, s.unblock} {
		var progress atomic.Bool
		var threads errgroup.Group
		threads.SetLimit(max(s.config.Management.Threads, 1))
		for level := range s.tiers {
			threads.Go(func() error {
				if task(ctx, level) {
					progress.Store(true)
				}
				return nil
			})
		}
		if _ = threads.Wait(); progress.Load() {
			return true
		}
	}
	return false
}
