package namespace

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
)

// A LoadType says when to ask the under-store for entries that are not known.
type LoadType int

// The load types.
const (
	LoadOnce LoadType = iota
	LoadNever
	LoadAlways
)

// Freshness is how closely a call follows the under-store.
type Freshness struct {
	Load LoadType
	// Since, unless it is zero, is the earliest time at which what the call uses
	// may have been compared with the under-store.
	Since time.Time
	// Always says that the caller takes the under-store as it is at any moment, so
	// that nothing in it counts as unseen.
	Always bool
}

// memory is what a leader remembers of its looks at the under-stores. Each time
// is when a look began. Forgetting any of it only causes another look.
type memory struct {
	// absent has paths that were not there. Only reads believe it: a change always
	// asks, so that it shadows nothing.
	absent stamps[string]
	// By inode: when it was compared, and for a directory when it was listed, when
	// all its entries were compared, and when a listing failed.
	compared, listed, synced, failed stamps[int64]
	stale                            marks
	looks                            singleflight.Group
}

// forgetAbsences is for a change that uncovers paths which were never loaded.
func (m *memory) forgetAbsences() {
	m.absent.clear()
	m.listed.clear()
}

// stamps keeps the latest times, in two generations of bounded size.
type stamps[K comparable] struct {
	mu         sync.Mutex
	young, old map[K]time.Time
}

const stampsPerGeneration = 50_000

// at returns the zero time for a key that it does not know.
func (s *stamps[K]) at(key K) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return later(s.young[key], s.old[key])
}

func (s *stamps[K]) since(key K, t time.Time) bool { return !s.at(key).Before(t) }

func (s *stamps[K]) set(key K, t time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.young == nil || len(s.young) >= stampsPerGeneration {
		s.young, s.old = map[K]time.Time{}, s.young
	}
	s.young[key] = later(s.young[key], t)
}

func (s *stamps[K]) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.young, s.old = nil, nil
}

func later(a, b time.Time) time.Time {
	if a.Before(b) {
		return b
	}
	return a
}

// marks has the trees that must be compared again, and since when.
type marks struct {
	any   atomic.Bool
	mu    sync.RWMutex
	trees map[string]time.Time
}

const maxMarks = 10_000

func (m *marks) add(path string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.trees == nil {
		m.trees = map[string]time.Time{}
	} else if len(m.trees) >= maxMarks {
		m.trees, path = map[string]time.Time{}, "/" // which covers them all
	}
	m.trees[path] = time.Now()
	m.any.Store(true)
}

// over returns the latest mark on a path or above it.
func (m *marks) over(path string) time.Time {
	if !m.any.Load() {
		return time.Time{}
	}
	m.mu.RLock()
	defer m.mu.RUnlock()
	latest := m.trees["/"]
	for prefix := range vpath.Steps(path) {
		latest = later(latest, m.trees[prefix])
	}
	return latest
}

// share runs a look at the under-store that begins no earlier than since, or joins
// one. However many callers arrive during one look, they cause one more at most.
// It belongs to none of their contexts.
func (n *Namespace) share(ctx context.Context, key string, since time.Time, look func(began time.Time) error) error {
	for {
		outcome := n.looks.DoChan(key, func() (any, error) {
			began := time.Now()
			if !n.background.TryRLock() {
				return began, errs.NotLeader
			}
			defer n.background.RUnlock()
			return began, look(began)
		})
		select {
		case result := <-outcome:
			if result.Err != nil || !result.Val.(time.Time).Before(since) {
				return result.Err
			}
		case <-ctx.Done():
			return errs.New(errs.Unavailable, "%v", ctx.Err())
		}
	}
}
