// Package pathlock locks paths of the namespace. A lock on a path excludes every
// other lock on it, above it and below it, and no others.
//
// It is an exclusive lock on the path and a shared one on each ancestor. All are
// taken in order of path, so there is no deadlock, and granted in order of
// arrival. But whoever waits for an exclusive lock holds up all below it, so after a
// while it lets others pass: the holder may be waiting for a store that hangs.
package pathlock

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
)

const (
	shared    = 1
	exclusive = 1 << 40
	// firstTurn is how long a waiter first keeps its place. Turns grow, to outlast slow holders.
	firstTurn = 250 * time.Millisecond
)

// A Table has memory only for the paths that are locked or waited for. Its zero
// value is ready.
type Table struct {
	// Patience, if set, bounds the wait for one lock. Whoever waits also holds up
	// those behind it, and its own caller may have given up long ago.
	Patience time.Duration

	mu    sync.Mutex
	locks map[string]*lock
}

type lock struct {
	*semaphore.Weighted
	users int
}

type claim struct {
	path   string
	weight int64
	lock   *lock
}

// Lock locks clean paths, which may overlap. Its error is Unavailable.
func (t *Table) Lock(ctx context.Context, paths ...string) (unlock func(), err error) {
	return t.take(ctx, claimsFor(paths))
}

// Steady keeps a directory and its ancestors as they are, and lets changes below
// it go on.
func (t *Table) Steady(ctx context.Context, dir string) (unlock func(), err error) {
	claims := claimsFor([]string{dir})
	claims[len(claims)-1].weight = shared
	return t.take(ctx, claims)
}

func (t *Table) take(ctx context.Context, claims []claim) (unlock func(), err error) {
	t.join(claims)
	for i, c := range claims {
		if c.lock.TryAcquire(c.weight) {
			continue
		}
		if err := t.wait(ctx, c); err != nil {
			t.leave(claims, i)
			return nil, errs.New(errs.Unavailable, "gave up waiting for another change at %s: %v", c.path, err)
		}
	}
	return func() { t.leave(claims, len(claims)) }, nil
}

func (t *Table) wait(ctx context.Context, c claim) error {
	if t.Patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, t.Patience)
		defer cancel()
	}
	if c.weight == shared {
		return c.lock.Acquire(ctx, c.weight)
	}
	for turn := firstTurn; ; turn *= 2 {
		queueing, cancel := context.WithTimeout(ctx, turn)
		err := c.lock.Acquire(queueing, c.weight)
		if cancel(); err == nil {
			return nil
		}
		for until := time.Now().Add(2 * turn); time.Now().Before(until); {
			if !backoff.Sleep(ctx, 10*time.Millisecond) {
				return ctx.Err()
			}
			if c.lock.TryAcquire(c.weight) {
				return nil
			}
		}
	}
}

func claimsFor(paths []string) []claim {
	claims := make([]claim, 0, 6)
	for _, path := range paths {
		claims = append(claims, claim{path: "/", weight: shared})
		for prefix := range vpath.Steps(path) {
			claims = append(claims, claim{path: prefix, weight: shared})
		}
		claims[len(claims)-1].weight = exclusive
	}
	if len(paths) == 1 {
		return claims
	}
	slices.SortFunc(claims, func(a, b claim) int { return cmp.Or(cmp.Compare(a.path, b.path), cmp.Compare(b.weight, a.weight)) })
	return slices.CompactFunc(claims, func(a, b claim) bool { return a.path == b.path })
}

func (t *Table) join(claims []claim) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.locks == nil {
		t.locks = map[string]*lock{}
	}
	for i, c := range claims {
		l := t.locks[c.path]
		if l == nil {
			l = &lock{Weighted: semaphore.NewWeighted(exclusive)}
			t.locks[c.path] = l
		}
		l.users++
		claims[i].lock = l
	}
}

// leave gives up claims, of which the first held were granted.
func (t *Table) leave(claims []claim, held int) {
	for _, c := range claims[:held] {
		c.lock.Release(c.weight)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, c := range claims {
		if c.lock.users--; c.lock.users == 0 {
			delete(t.locks, c.path)
		}
	}
}
