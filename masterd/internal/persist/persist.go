// Package persist gets ASYNC_THROUGH files into the under-store. It hands each to
// a worker that has its blocks, publishes what the worker has staged, and tries
// again without end. It also discards staged files that nobody will publish.
//
// Which files await a persist is in the journal. The attempts are soft state: a
// new leader simply starts its own. A Scheduler is safe for concurrent use.
package persist

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

const (
	// perWorker is how many persists one worker is given at a time.
	perWorker = 16
	// maxPassedOver ends a pass that finds one file after another unable to
	// start, so that a long queue is not read again whenever something happens.
	maxPassedOver = 256
	// maxFresh bounds the files that skip the queue; the rest are found in it.
	maxFresh = 1024
	// maxFailures bounds the failures remembered. With more, all files wait together.
	maxFailures = 50_000
	// idlePass is how often the queue is looked at when nothing happens.
	idlePass = 250 * time.Millisecond
)

// Config is what a Scheduler works with.
type Config struct {
	State  *state.State
	Blocks *blockmap.Map
	Store  ufs.Store
	Retry  backoff.Policy
	Log    *slog.Logger
}

// A Publisher is the namespace, as far as a Scheduler needs it.
type Publisher interface {
	Publish(ctx context.Context, contentID int64, stagingID, receipt string) error
	Cluster() *record.Cluster
}

// A Scheduler serves for one term.
type Scheduler struct {
	Config
	publisher     Publisher
	wakeups       chan struct{}
	sweepRequests chan struct{}
	running       sync.WaitGroup
	resumeAt      int64 // where the next pass starts

	mu          sync.Mutex
	attempts    map[int64]attempt // by content
	load        map[int64]int     // attempts by worker; 0 is the master itself
	failures    map[int64]failure // by content
	fresh       []int64           // just closed, and not to wait behind files that are stuck
	pausedUntil time.Time
}

type attempt struct {
	stagingID string
	session   blockmap.Session
}

type failure struct {
	count  int
	reason string
	retry  time.Time
}

// New returns a Scheduler that takes notice of things, and acts once it is started.
func New(config Config) *Scheduler {
	return &Scheduler{
		Config: config, wakeups: make(chan struct{}, 1), sweepRequests: make(chan struct{}, 1),
		attempts: map[int64]attempt{}, load: map[int64]int{}, failures: map[int64]failure{},
	}
}

// Start works in the background until ctx ends.
func (s *Scheduler) Start(ctx context.Context, publisher Publisher) {
	s.publisher = publisher
	s.running.Go(func() { s.repeat(ctx, s.wakeups, 2*time.Millisecond, idlePass, s.pass) })
	s.running.Go(func() { s.repeat(ctx, s.sweepRequests, 200*time.Millisecond, time.Minute, s.sweep) })
}

// Wait returns when the background work has stopped.
func (s *Scheduler) Wait() { s.running.Wait() }

// repeat does work when woken or after longest, but never sooner than shortest.
func (s *Scheduler) repeat(ctx context.Context, wake chan struct{}, shortest, longest time.Duration, work func(context.Context) error) {
	for ok := true; ok; ok = backoff.Sleep(ctx, shortest) {
		if err := work(ctx); err != nil && ctx.Err() == nil {
			s.Log.Warn("cannot look after persists", "error", err)
		}
		select {
		case <-wake:
		case <-time.After(longest):
		case <-ctx.Done():
		}
	}
}

func signal(wake chan struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// Wake says that a file awaits a persist.
func (s *Scheduler) Wake(contentID int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.fresh) < maxFresh {
		s.fresh = append(s.fresh, contentID)
	}
	signal(s.wakeups)
}

// Forget says that a content no longer awaits one: it is persisted, or dropped.
func (s *Scheduler) Forget(contentID int64, dropped bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a, ok := s.attempts[contentID]; ok {
		s.end(contentID, a)
		if dropped {
			s.Blocks.Send(a.session.WorkerID, blockmap.Command{Action: blockmap.Cancel, ContentID: contentID})
			s.Sweep()
		}
	}
	delete(s.failures, contentID)
}

// end needs the mutex.
func (s *Scheduler) end(contentID int64, a attempt) {
	delete(s.attempts, contentID)
	s.load[a.session.WorkerID]--
	signal(s.wakeups)
}

// Failure returns why the latest attempt to persist a content failed, or "".
func (s *Scheduler) Failure(contentID int64) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failures[contentID].reason
}

// StageEmpty stages an empty file. It has no data to move, so it needs no worker.
func StageEmpty(ctx context.Context, store ufs.Store, stagingID string) (receipt string, err error) {
	upload, err := store.Stage(ctx, stagingID)
	if err != nil {
		return "", err
	}
	return upload.Finish()
}

// Finish ends an attempt, of this term or an earlier one, with its receipt or
// its error.
func (s *Scheduler) Finish(ctx context.Context, contentID int64, stagingID, receipt string, err error) {
	if err == nil {
		err = s.publisher.Publish(ctx, contentID, stagingID, receipt)
	}
	if err == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if a := s.attempts[contentID]; a.stagingID == stagingID {
		s.end(contentID, a)
		f := failure{count: s.failures[contentID].count + 1, reason: err.Error()}
		f.retry = time.Now().Add(s.Retry.Delay(f.count))
		if f.count > 1 || len(s.failures) < maxFailures {
			s.failures[contentID] = f
		} else {
			s.pausedUntil = f.retry
		}
		if !errors.Is(err, errs.NotLeader) {
			s.Log.Warn("a persist failed and will be tried again", "content", contentID, "attempt", f.count, "error", err)
		}
	}
	s.Sweep()
}
