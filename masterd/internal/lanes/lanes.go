// Package lanes runs background jobs a few at a time for each mount, so that a store
// that hangs holds up only its own. A Set is safe for concurrent use.
package lanes

import (
	"context"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
)

const (
	width    = 16
	maxQueue = 1024
	// stall is how long a full lane may finish nothing before Add gives up on it.
	stall = 2 * time.Second
)

// A Set has a lane for each mount with jobs. One job never runs twice at once.
type Set struct {
	// Work does a job.
	Work func(ctx context.Context, job int64)

	running sync.WaitGroup
	mu      sync.Mutex
	lanes   map[int64]*lane
	states  map[int64]state
}

type lane struct {
	queue   []int64
	runners int
	moved   time.Time
}

type state int

const (
	queued state = iota + 1
	running
	again // running, and asked for since it began
)

// Add has a job run from its start once more. It waits for room while the lane
// moves, and otherwise reports false.
func (s *Set) Add(ctx context.Context, mount, job int64) bool {
	for {
		added, moving := s.try(ctx, mount, job)
		if added || !moving || !backoff.Sleep(ctx, 5*time.Millisecond) {
			return added
		}
	}
}

func (s *Set) try(ctx context.Context, mount, job int64) (added, moving bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lanes == nil {
		s.lanes, s.states = map[int64]*lane{}, map[int64]state{}
	}
	if present := s.states[job]; present != 0 {
		if present == running {
			s.states[job] = again
		}
		return true, true
	}
	l := s.lanes[mount]
	if l == nil {
		l = &lane{moved: time.Now()}
		s.lanes[mount] = l
	}
	if len(l.queue) >= maxQueue {
		return false, time.Since(l.moved) < stall
	}
	l.queue, s.states[job] = append(l.queue, job), queued
	if l.runners < width {
		l.runners++
		s.running.Go(func() {
			for job := s.next(ctx, mount, 0); job != 0; job = s.next(ctx, mount, job) {
				s.Work(ctx, job)
			}
		})
	}
	return true, true
}

// next ends one job and starts another. 0 is none.
func (s *Set) next(ctx context.Context, mount, ended int64) (job int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.lanes[mount]
	if l.moved = time.Now(); s.states[ended] == again {
		l.queue, s.states[ended] = append(l.queue, ended), queued
	} else {
		delete(s.states, ended)
	}
	if len(l.queue) == 0 || ctx.Err() != nil {
		if l.runners--; l.runners == 0 {
			delete(s.lanes, mount)
		}
		return 0
	}
	job, l.queue = l.queue[0], l.queue[1:]
	s.states[job] = running
	return job
}

// Wait returns when no job runs. Nobody may be adding one.
func (s *Set) Wait() { s.running.Wait() }
