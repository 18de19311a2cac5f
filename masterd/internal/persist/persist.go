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
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

const (
	// perLane is how many persists one worker is given for one mount at a time.
	perLane = 16
	// maxPassedOver ends a pass that finds one file after another unable to
	// start, so that a long queue is not read again whenever something happens.
	maxPassedOver = 256
	// maxFresh bounds the files that skip the queue; the rest are found in it.
	maxFresh = 1024
	// maxFailures bounds the failures remembered. With more, all files wait together.
	maxFailures = 50_000
	// maxRemembered bounds the contents whose mount is remembered.
	maxRemembered = 100_000
	// idlePass is how often the queue is looked at when nothing happens.
	idlePass = 250 * time.Millisecond
)

// Config is what a Scheduler works with.
type Config struct {
	State  *state.State
	Blocks *blockmap.Map
	Mounts *mounts.Table
	Retry  backoff.Policy
	// Fence returns nil if this master has just been found to lead.
	Fence func() error
	Log   *slog.Logger
}

// A Publisher is the namespace, as far as a Scheduler needs it.
type Publisher interface {
	Publish(ctx context.Context, contentID int64, stagingID, receipt string) error
	HeldBack(file *record.Inode) (why string)
	Cluster() *record.Cluster
}

// A Scheduler serves for one term.
type Scheduler struct {
	Config
	publisher Publisher
	wakeups   chan struct{}
	running   sync.WaitGroup
	resumeAt  int64 // where the next pass starts

	mu          sync.Mutex
	attempts    map[int64]attempt       // by content
	load        map[lane]int            // how many attempts each has
	mountOf     map[int64]int64         // by content; spares a pass from reading those that must wait
	sweepers    map[int64]chan struct{} // how to wake each, by mount
	failures    map[int64]failure       // by content
	fresh       []int64                 // just closed, and not to wait behind files that are stuck
	pausedUntil time.Time
}

type attempt struct {
	stagingID string
	session   blockmap.Session
	mount     int64
}

// A lane keeps a mount that hangs from taking up a worker's every turn. Worker 0
// is the master itself.
type lane struct{ worker, mount int64 }

type failure struct {
	count  int
	reason string
	retry  time.Time
}

// New returns a Scheduler that takes notice of things, and acts once it is started.
func New(config Config) *Scheduler {
	return &Scheduler{
		Config: config, wakeups: make(chan struct{}, 1),
		attempts: map[int64]attempt{}, load: map[lane]int{}, mountOf: map[int64]int64{}, sweepers: map[int64]chan struct{}{}, failures: map[int64]failure{},
	}
}

// Start works in the background until ctx ends.
func (s *Scheduler) Start(ctx context.Context, publisher Publisher) {
	s.publisher = publisher
	s.running.Go(func() { s.repeat(ctx, s.wakeups, 2*time.Millisecond, idlePass, s.pass) })
	s.running.Go(func() { s.repeat(ctx, nil, 0, time.Second, s.startSweepers) })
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
func (s *Scheduler) Wake(contentID, mountID int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.remember(contentID, mountID); len(s.fresh) < maxFresh {
		s.fresh = append(s.fresh, contentID)
	}
	signal(s.wakeups)
}

// remember needs the mutex.
func (s *Scheduler) remember(contentID, mountID int64) {
	if len(s.mountOf) == maxRemembered {
		clear(s.mountOf)
	}
	s.mountOf[contentID] = mountID
}

// Forget says that a content no longer awaits one: it is persisted, or dropped.
func (s *Scheduler) Forget(contentID int64, dropped bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a, ok := s.attempts[contentID]; ok {
		s.end(contentID, a)
		if dropped {
			s.Blocks.Send(a.session.WorkerID, blockmap.Command{Action: blockmap.Cancel, ContentID: contentID})
			s.wakeSweeper(a.mount)
		}
	}
	delete(s.failures, contentID)
	delete(s.mountOf, contentID)
}

// end needs the mutex.
func (s *Scheduler) end(contentID int64, a attempt) {
	delete(s.attempts, contentID)
	if l := (lane{a.session.WorkerID, a.mount}); s.load[l] > 1 {
		s.load[l]--
	} else {
		delete(s.load, l)
	}
	signal(s.wakeups)
}

// Hurry has a content tried again without the wait that follows a failure.
func (s *Scheduler) Hurry(contentID int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.failures, contentID)
	if len(s.fresh) < maxFresh {
		s.fresh = append(s.fresh, contentID)
	}
	signal(s.wakeups)
}

// Failure returns why the latest attempt to persist a content failed, or "".
func (s *Scheduler) Failure(contentID int64) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failures[contentID].reason
}

// StageEmpty stages an empty file. It has no data to move, so it needs no worker.
func (s *Scheduler) StageEmpty(ctx context.Context, mountID int64, stagingID string) (receipt string, err error) {
	store, err := s.storeOf(mountID)
	if err != nil {
		return "", err
	}
	upload, err := store.Stage(ctx, stagingID)
	if err != nil {
		return "", err
	}
	return upload.Finish()
}

func (s *Scheduler) storeOf(mountID int64) (ufs.Store, error) {
	mount, err := s.Mounts.Get(mountID)
	if err != nil {
		return nil, err
	}
	return mount.Store()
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
	mount := int64(AllMounts)
	if a := s.attempts[contentID]; a.stagingID == stagingID {
		mount = a.mount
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
	s.wakeSweeper(mount)
}
