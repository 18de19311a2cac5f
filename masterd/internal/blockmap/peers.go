package blockmap

import (
	"time"

	"github.com/varvefs/varve/thrift/api"
)

// lateness is how far beyond its time a worker's call may be, before the worker
// counts as silent. That is long before it is lost.
const lateness = 10 * time.Second

// A Peer is a live worker, as a place for copies.
type Peer struct {
	ID      int64
	Address *api.WorkerAddress
	Usage   *api.WorkerUsage
	// Silent is overdue, so an order would wait in vain, and a command might be
	// carried out long after its reason has gone.
	Silent bool
	// Foreign counts its blocks from before the last format.
	Foreign int64
}

func (w *worker) peer() Peer {
	w.mu.Lock()
	defer w.mu.Unlock()
	return Peer{ID: w.id, Address: w.address, Usage: w.usage, Silent: time.Since(w.due) > lateness, Foreign: int64(len(w.foreign))}
}

func (w *worker) expectWithin(wait time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.due = time.Now().Add(wait)
}

// Peer returns a worker, if it is live.
func (m *Map) Peer(id int64) (Peer, bool) {
	if w := m.liveWorker(id); w != nil {
		return w.peer(), true
	}
	return Peer{}, false
}

// Peers returns the live workers, in no order.
func (m *Map) Peers() (peers []Peer) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, w := range m.workers {
		if w.live.Load() {
			peers = append(peers, w.peer())
		}
	}
	return peers
}

// HeldBy calls visit for each content that a worker has anything of. It has the
// worker drop partial blocks, of which nobody needs a copy.
func (m *Map) HeldBy(workerID int64, visit func(contentID int64)) {
	w := m.liveWorker(workerID)
	for i := range m.shards {
		var found []int64
		s := &m.shards[i]
		s.mu.RLock()
		for id, copies := range s.all {
			whole := false
			for _, c := range copies {
				if c.worker() == w && c.place().Partial {
					w.send(Command{Action: Remove, ContentID: id, Indexes: []int32{c.index}})
				} else if c.worker() == w {
					whole = true
				}
			}
			if whole {
				found = append(found, id)
			}
		}
		s.mu.RUnlock()
		for _, id := range found {
			visit(id)
		}
	}
}
