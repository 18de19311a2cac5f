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

	mu   sync.Mutex
	held map[int64]*lease // by content
}

type lease struct {
	until time.Time
	// path is where the draft was created, if that was in this term.
	path string
}

// replace ends one lease and starts another. Either may be 0.
func (l *leases) replace(ended, started int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held == nil {
		l.held = map[int64]*lease{}
	}
	delete(l.held, ended)
	if started != 0 {
		l.held[started] = &lease{until: time.Now().Add(l.period)}
	}
}

func (l *leases) notePath(contentID int64, path string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if held := l.held[contentID]; held != nil {
		held.path = path
	}
}

func (l *leases) pathOf(contentID int64) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if held := l.held[contentID]; held != nil {
		return held.path
	}
	return ""
}

func (l *leases) takeLapsed() (lapsed []int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	for id, held := range l.held {
		if now.After(held.until) {
			lapsed = append(lapsed, id)
			delete(l.held, id)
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
		if held := l.held[id]; held != nil {
			held.until = until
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
