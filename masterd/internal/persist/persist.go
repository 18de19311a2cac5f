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
	"math/rand/v2"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

const (
	// perWorker is how many persists one worker is given at a time.
	perWorker = 16
	// maxPassedOver ends a pass that finds one busy worker after another, so
	// that a long queue is not read again for each file that leaves it.
	maxPassedOver = 256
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

	mu       sync.Mutex
	attempts map[int64]attempt // by content
	load     map[int64]int     // attempts by worker; 0 is the master itself
	failures map[int64]failure // by content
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
func (s *Scheduler) Wake() { signal(s.wakeups) }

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
	s.Wake()
}

// Failure returns why the latest attempt to persist a content failed, or "".
func (s *Scheduler) Failure(contentID int64) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failures[contentID].reason
}

// pass starts an attempt for each file that is due, from where the last pass
// gave up, so that no busy worker's files keep the others' waiting.
func (s *Scheduler) pass(ctx context.Context) error {
	s.dropOrphanedAttempts()
	passedOver := 0
	for contentID, err := range s.State.AwaitingPersist(s.resumeAt) {
		if err != nil || ctx.Err() != nil {
			return err
		}
		if !s.due(contentID) {
			continue
		}
		busy, err := s.start(ctx, contentID)
		if err != nil {
			return err
		}
		if busy {
			if passedOver++; passedOver == maxPassedOver {
				s.resumeAt = contentID
				return nil
			}
		}
	}
	if s.resumeAt != 0 {
		s.resumeAt = 0
		s.Wake()
	}
	return nil
}

func (s *Scheduler) dropOrphanedAttempts() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for contentID, a := range s.attempts {
		if a.session.WorkerID != 0 && !s.Blocks.Live(a.session) {
			s.end(contentID, a)
			s.Sweep()
		}
	}
}

func (s *Scheduler) due(contentID int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, running := s.attempts[contentID]
	return !running && time.Now().After(s.failures[contentID].retry)
}

// start reports whether the content's workers are all busy. A content with
// blocks missing waits for them to come back.
func (s *Scheduler) start(ctx context.Context, contentID int64) (busy bool, err error) {
	// Under the mutex, a file that is deleted now is either not found here or
	// has its attempt ended by Forget.
	s.mu.Lock()
	defer s.mu.Unlock()
	file, err := s.State.Holder(contentID)
	if !file.AwaitsPersist() || file.Content.ID != contentID {
		return false, err
	}
	content, a := file.Content, attempt{stagingID: staging.NewID(contentID)}
	if cached, _ := s.Blocks.Coverage(contentID, content.Length, content.BlockSize); cached < content.Length {
		return false, nil
	}
	// Any holder will do, and chance favours the one that has most to give.
	workerID := int64(0)
	if replicas, _ := s.Blocks.Replicas(contentID, 0); content.Length > 0 && len(replicas) > 0 {
		workerID = replicas[rand.IntN(len(replicas))].WorkerID
	}
	if s.load[workerID] >= perWorker {
		return true, nil
	}
	if content.Length == 0 {
		s.running.Go(func() {
			receipt, err := StageEmpty(ctx, s.Store, a.stagingID)
			s.Finish(ctx, contentID, a.stagingID, receipt, err)
		})
	} else {
		command := blockmap.Command{Action: blockmap.Persist, ContentID: contentID, Length: content.Length, BlockSize: content.BlockSize, StagingID: a.stagingID}
		var sent bool
		if a.session, sent = s.Blocks.Send(workerID, command); !sent {
			return false, nil
		}
	}
	s.attempts[contentID] = a
	s.load[workerID]++
	return false, nil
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
		s.failures[contentID] = f
		if !errors.Is(err, errs.NotLeader) {
			s.Log.Warn("a persist failed and will be tried again", "content", contentID, "attempt", f.count, "error", err)
		}
	}
	s.Sweep()
}
