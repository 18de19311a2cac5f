package sdk

import (
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/shortcircuit"
)

// shunTime is how long a worker or a socket that failed is tried last, or not at all.
const shunTime = 10 * time.Second

// workers is what this client has learnt about the workers.
type workers struct {
	client  *Client
	machine string
	warned  sync.Once
	// turns counts files, for round robin, and measured is when free space was last asked for.
	turns    atomic.Uint64
	measured atomic.Int64

	mu      sync.Mutex
	shunned map[*rpc.Worker]time.Time
	sockets map[int64]*socket // by worker id; nil once closed
}

// socket is the short circuit to one local worker.
type socket struct {
	*shortcircuit.Client
	worker *rpc.Worker
	// readOnly is set once the worker has refused to lend this process a block.
	readOnly atomic.Bool
	failed   time.Time // guarded by the mutex of workers
}

func (w *workers) init(client *Client) {
	w.client, w.shunned, w.sockets = client, map[*rpc.Worker]time.Time{}, map[int64]*socket{}
	w.turns.Store(uint64(rand.Uint32())) // so that short-lived clients spread out too
	w.machine, _ = os.Hostname()         // without it, only workers on loopback are local
}

func (w *workers) local(worker *rpc.Worker) bool {
	if host := w.client.settings.Host; host != "" {
		return rpc.Names(host, worker.Address)
	}
	return w.machine != "" && w.machine == worker.Address.Machine || loopback(worker.Address.Host)
}

// nearest orders the holders of a block.
func (w *workers) nearest(holders []*rpc.Worker, contentID int64, index int32) []*rpc.Worker {
	ranked := rpc.Rank(holders, contentID, index)
	favour(ranked, w.local)
	return w.soundFirst(ranked)
}

// soundFirst moves to the back those that are decommissioned, or have failed lately.
func (w *workers) soundFirst(ranked []*rpc.Worker) []*rpc.Worker {
	if len(ranked) < 2 {
		return ranked
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	favour(ranked, func(worker *rpc.Worker) bool {
		at, shunned := w.shunned[worker]
		return !worker.Usage().Decommissioned && (!shunned || time.Since(at) >= shunTime)
	})
	return ranked
}

// shun notes that a worker did not answer.
func (w *workers) shun(worker *rpc.Worker) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for old, at := range w.shunned {
		if time.Since(at) > shunTime {
			delete(w.shunned, old)
		}
	}
	w.shunned[worker] = time.Now()
}

// socketOf returns nil unless there is a short circuit to the worker worth trying.
func (w *workers) socketOf(worker *rpc.Worker) *socket {
	settings := &w.client.settings
	if !settings.ShortCircuit || worker.Address.Socket == "" || !w.local(worker) {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	s := w.sockets[worker.ID]
	switch {
	case w.sockets == nil:
		return nil
	case s != nil && s.worker.Address.Socket == worker.Address.Socket:
	case s != nil && worker.Gone(): // a file's old view must not displace the restarted worker
		return nil
	default:
		if s != nil {
			w.client.running.Go(s.Close)
		}
		s = &socket{Client: shortcircuit.NewClient(worker.Address, settings.User, settings.ReadTimeout), worker: worker}
		w.sockets[worker.ID] = s
	}
	if time.Since(s.failed) < shunTime {
		return nil
	}
	return s
}

// socketFailed makes the client use TCP for a while, and says so the first time.
func (w *workers) socketFailed(s *socket, cause error) {
	w.warned.Do(func() {
		w.client.log.Warn("cannot use the short circuit to a local worker, so using TCP", "cause", cause)
	})
	w.mu.Lock()
	defer w.mu.Unlock()
	s.failed = time.Now()
}

func (w *workers) close() {
	w.mu.Lock()
	sockets := w.sockets
	w.sockets = nil
	w.mu.Unlock()
	for _, s := range sockets {
		s.Close()
	}
}
