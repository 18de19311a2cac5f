package namespace

import (
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
)

// leases says until when each draft's writer is believed alive. This is soft
// state: a new leader gives every draft a full period.
type leases struct {
	period time.Duration

	mu    sync.Mutex
	until map[int64]time.Time
}

// replace ends one lease and starts another. Either may be 0.
func (l *leases) replace(ended, started int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.until == nil {
		l.until = map[int64]time.Time{}
	}
	delete(l.until, ended)
	if started != 0 {
		l.until[started] = time.Now().Add(l.period)
	}
}

func (l *leases) takeLapsed() (lapsed []int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	for id, until := range l.until {
		if now.After(until) {
			lapsed = append(lapsed, id)
			delete(l.until, id)
		}
	}
	return lapsed
}

// Renew extends the leases of drafts, and returns those that have none any more.
func (n *Namespace) Renew(contentIDs []int64) (lost []int64) {
	l := &n.leases
	l.mu.Lock()
	defer l.mu.Unlock()
	until := time.Now().Add(l.period)
	for _, id := range contentIDs {
		if _, held := l.until[id]; held {
			l.until[id] = until
		} else {
			lost = append(lost, id)
		}
	}
	return lost
}

func (n *Namespace) loadLeases() error {
	for id, err := range n.State.Drafts() {
		if err != nil {
			return err
		}
		n.leases.replace(0, id)
	}
	return nil
}

func (n *Namespace) watchLeases() {
	for backoff.Sleep(n.term, n.LeasePeriod/4) {
		for _, id := range n.leases.takeLapsed() {
			// Each on its own, since one may have to wait for its path.
			n.running.Go(func() {
				err := n.Abandon(n.term, system, id)
				n.Log.Info("a writer's lease lapsed", "content", id, "error", err)
				if err != nil {
					n.leases.replace(0, id)
				}
			})
		}
	}
}
