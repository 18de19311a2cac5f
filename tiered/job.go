package tiered

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/backoff"
)

// A job is the terms on which blocks are moved.
type job struct {
	store *Store
	ctx   context.Context
	// givesWay keeps the job off dirs that users are busy with, and ends a move
	// half way when one turns up.
	givesWay bool
}

func (s *Store) polite(ctx context.Context) job { return job{s, ctx, true} }

func (s *Store) urgent(ctx context.Context) job { return job{s, ctx, false} }

// forUser is for moves that a read or a write is waiting for.
func (s *Store) forUser() job { return s.urgent(context.Background()) }

func (j job) mayUse(d *dir) bool {
	s := j.store
	until := &s.busyUntil
	if s.config.Management.PerDir {
		until = &d.busyUntil
	}
	return j.ctx.Err() == nil && (!j.givesWay || !d.failed.Load() && int64(time.Since(s.opened)) >= until.Load())
}

// pace returns what a move calls before each piece, to learn whether it may go on.
//
// While users are busy in other dirs, moves still compete with them for cores and
// for memory's bandwidth. So all of them together work a tenth of the time.
func (j job) pace(from, to *dir) func() bool {
	const slowDown, longestPause = 10, time.Second
	s, resumed := j.store, time.Now()
	return func() bool {
		if j.givesWay && j.mayUse(from) && j.mayUse(to) && int64(time.Since(s.opened)) < s.busyUntil.Load() {
			backoff.Sleep(j.ctx, min(time.Since(resumed)*time.Duration(slowDown*len(s.transfers)-1), longestPause))
		}
		resumed = time.Now()
		return j.mayUse(from) && j.mayUse(to)
	}
}

// each calls do for each block, as many at once as the store allows in the
// background, and reports whether any call succeeded.
func (j job) each(blocks []*block, do func(*block) bool) bool {
	var succeeded atomic.Bool
	var running sync.WaitGroup
	for _, b := range blocks {
		if !j.mayUse(b.dir) {
			continue
		}
		j.store.transfers <- struct{}{}
		running.Go(func() {
			defer func() { <-j.store.transfers }()
			if do(b) {
				succeeded.Store(true)
			}
		})
	}
	running.Wait()
	return succeeded.Load()
}

// leastCoolDown spans the time between a short-circuit reader's reports.
const leastCoolDown = 300 * time.Millisecond

// markBusy notes a user's I/O.
func (s *Store) markBusy(d *dir) {
	until := int64(time.Since(s.opened) + max(s.config.Management.CoolDown, leastCoolDown))
	d.busyUntil.Store(until)
	s.busyUntil.Store(until)
}
