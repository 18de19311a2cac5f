// Package replicas sees to it that each block has the copies that its file asks for,
// and that unpersisted data has a guarded one. It also loads files, and empties
// workers that are being decommissioned. A Keeper is safe for concurrent use.
//
// Some copies of a block are its keepers: pinned, or guarded, or both. A worker never
// evicts those, so eviction on any number of workers stays above the minimum. The
// other copies are spare, and beyond the maximum are removed.
//
// A copy loses its protection only after every keeper has confirmed its own, for
// unpersisted data by checking each byte. One job at a time decides that for a
// content, and a worker obeys in order, so two copies never give way to each other.
//
// Nothing is polled. A content is looked at when its file or its copies change, and
// those with limits also when a worker comes or goes. All of it is soft state.
package replicas

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/lanes"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

const (
	// maxRemembered bounds the changed files, and the failures, that are kept by id.
	// Beyond it the index is read instead.
	maxRemembered = 50_000
	// tick is how soon a change among the workers is acted on.
	tick = 250 * time.Millisecond
)

// Config is what a Keeper works with.
type Config struct {
	State  *state.State
	Blocks *blockmap.Map
	// Grant returns one to read a file's content, or that of its draft.
	Grant func(file *record.Inode, content *record.Content) ([]byte, error)
	// Repair brings a file into line with the under-store.
	Repair func(ctx context.Context, fileID int64) error
	// Settling reports whether copies may yet turn up.
	Settling func() bool
	// Doubtful reports whether a content's copies must stay as they are, until further Notice.
	Doubtful func(contentID int64) bool
	// Retry is the longest wait after a failure.
	Retry time.Duration
	Log   *slog.Logger
}

// A Keeper serves for one term.
type Keeper struct {
	Config
	term    context.Context
	lanes   lanes.Set
	wake    chan struct{}
	running sync.WaitGroup
	// awaited has the jobs that callers wait for, each of which read-locks background.
	awaited    singleflight.Group
	background sync.RWMutex

	mu       sync.Mutex
	dirty    map[int64]struct{}
	troubles map[int64]trouble
	rescanAt time.Time // zero unless some content is not remembered
}

type trouble struct {
	reason string
	count  int
	retry  time.Time // zero once that is under way
}

// New returns a Keeper that takes notice of things, and acts once it is started.
func New(term context.Context, config Config) *Keeper {
	k := &Keeper{Config: config, term: term, wake: make(chan struct{}, 1), dirty: map[int64]struct{}{}, troubles: map[int64]trouble{}}
	k.lanes.Work = k.tend
	return k
}

// Start works in the background until the term ends.
func (k *Keeper) Start() {
	k.running.Go(k.dispatchForever)
	k.running.Go(k.drainForever)
}

// Wait returns when the background work has stopped.
func (k *Keeper) Wait() {
	k.background.Lock() // for good
	k.running.Wait()
	k.lanes.Wait()
}

// Changed says that a file wants something else of its copies than it did.
func (k *Keeper) Changed(file *record.Inode) {
	k.mu.Lock()
	defer k.mu.Unlock()
	delete(k.troubles, file.Content.ID)
	if len(k.dirty) >= maxRemembered && file.Replication != nil {
		k.rescanAt = time.Now()
		return
	}
	k.mark(file.Content.ID)
}

// Notice says that the copies of a content have changed. After a failure it waits its
// turn, since a try that fails may change them too.
func (k *Keeper) Notice(contentID int64) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if _, failing := k.troubles[contentID]; !failing {
		k.mark(contentID)
	}
}

// mark needs the mutex.
func (k *Keeper) mark(contentID int64) {
	k.dirty[contentID] = struct{}{}
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

// Trouble returns why a content's copies are not as they should be, or "".
func (k *Keeper) Trouble(contentID int64) string {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.troubles[contentID].reason
}

func (k *Keeper) conclude(contentID int64, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	last := k.troubles[contentID]
	switch {
	case err == nil:
		if delete(k.troubles, contentID); last.count > 0 { // nothing was noticed meanwhile
			k.mark(contentID)
		}
	case last.count == 0 && len(k.troubles) >= maxRemembered:
		if k.rescanAt.IsZero() {
			k.rescanAt = time.Now().Add(k.Retry)
		}
	default:
		delay := backoff.Policy{Base: min(time.Second, k.Retry), Max: k.Retry}.Delay(last.count + 1)
		k.troubles[contentID] = trouble{err.Error(), last.count + 1, time.Now().Add(delay)}
		if last.count == 0 && k.term.Err() == nil {
			k.Log.Warn("cannot give a file the copies that it needs, and will try again", "content", contentID, "error", err)
		}
	}
}

func (k *Keeper) dispatchForever() {
	var version int64
	var retried time.Time
	for ticks := time.Tick(tick); k.term.Err() == nil; {
		select {
		case <-k.wake:
		case <-ticks:
		case <-k.term.Done():
		}
		if k.Settling() {
			continue
		}
		present := k.Blocks.Version()
		if present != version || time.Since(retried) >= min(time.Second, k.Retry) {
			k.retry(present != version)
			version, retried = present, time.Now()
		}
		if err := k.dispatch(); err != nil && backoff.Sleep(k.term, time.Second) {
			k.Log.Warn("cannot look after copies", "error", err)
		}
	}
}

// retry marks the failures whose time has come, or after a change of workers all.
func (k *Keeper) retry(all bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	now := time.Now()
	for id, t := range k.troubles {
		if all || !t.retry.IsZero() && now.After(t.retry) {
			k.dirty[id], k.troubles[id] = struct{}{}, trouble{reason: t.reason, count: t.count}
		}
	}
	if all {
		k.rescanAt = now
	}
}

// dispatch hands out the contents that are due. What does not get into its lane
// stays so.
func (k *Keeper) dispatch() (err error) {
	k.mu.Lock()
	dirty, rescan := k.dirty, !k.rescanAt.IsZero() && !time.Now().Before(k.rescanAt)
	if k.dirty = map[int64]struct{}{}; rescan {
		k.rescanAt = time.Time{}
	}
	k.mu.Unlock()

	maps.DeleteFunc(dirty, func(id int64, _ struct{}) (taken bool) {
		if err == nil {
			taken, err = k.enqueue(id)
		}
		return taken
	})
	whole := err == nil
	if rescan && whole {
		whole, err = k.rescan()
	}

	k.mu.Lock()
	maps.Copy(k.dirty, dirty)
	if rescan && !whole && k.rescanAt.IsZero() {
		k.rescanAt = time.Now().Add(k.Retry)
	}
	k.mu.Unlock()
	if len(dirty) > 0 {
		backoff.Sleep(k.term, time.Second) // a lane is stuck, and each look at its backlog costs
	}
	return err
}

func (k *Keeper) rescan() (whole bool, _ error) {
	whole = true
	for id, err := range k.State.Replicated() {
		taken := false
		if err == nil {
			taken, err = k.enqueue(id)
		}
		if whole = whole && taken; err != nil || k.term.Err() != nil {
			return false, err
		}
	}
	return whole, nil
}

func (k *Keeper) enqueue(contentID int64) (taken bool, _ error) {
	file, err := k.State.Holder(contentID)
	if err != nil {
		return false, err
	}
	if file.ContentID() != contentID || k.Doubtful(contentID) || k.jobFor(file).done() { // a draft comes back when it is complete
		k.mu.Lock()
		defer k.mu.Unlock()
		delete(k.troubles, contentID)
		return true, nil
	}
	return k.lanes.Add(k.term, file.MountID(), contentID), nil
}

// tend is the only job that lowers protection or removes copies.
func (k *Keeper) tend(ctx context.Context, contentID int64) {
	file, err := k.State.Holder(contentID)
	if file.ContentID() == contentID {
		err = k.jobFor(file).run(ctx)
	}
	k.conclude(contentID, err)
}
