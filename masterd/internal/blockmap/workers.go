package blockmap

import (
	"cmp"
	"context"
	"hash/fnv"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// worker is one session of a worker, from its registration until it is lost or
// registers again.
type worker struct {
	id       int64
	session  int64
	run      int64
	address  *api.WorkerAddress
	version  string
	settings []*api.Setting
	orders   sync.Map // of the channel that waits for each, by id
	live     atomic.Bool
	// caughtUp is set once all its blocks have been reported, or never will be.
	caughtUp atomic.Bool

	mu        sync.Mutex
	usage     *api.WorkerUsage
	heard     time.Time
	due       time.Time // when its next call should come
	foreign   map[blockID]struct{}
	commands  []Command // not yet acknowledged
	delivered int64     // how many were
	wake      chan struct{}
}

// A Session is a worker's registration.
type Session struct{ WorkerID, ID int64 }

// Register starts a worker's session, with no blocks. A worker's id follows from
// its address, so every master arrives at the same one.
func (m *Map) Register(r *api.RegisterRequest) Session {
	hash := fnv.New64a()
	hash.Write([]byte(rpc.HostPort(r.Address)))
	w := &worker{
		id: int64(hash.Sum64()>>1) | 1, session: rand.Int64(), run: r.Run, address: r.Address, version: r.Version, settings: r.Settings,
		usage: r.Usage, heard: time.Now(), due: time.Now(), foreign: map[blockID]struct{}{}, wake: make(chan struct{}, 1),
	}
	m.catchingUp.Add(1) // before its old copies vanish
	m.mu.Lock()
	defer m.mu.Unlock()
	if old := m.workers[w.id]; old != nil {
		m.retire(old)
	}
	w.live.Store(true)
	m.workers[w.id] = w
	delete(m.awaited, w.id)
	m.version++
	return Session{w.id, w.session}
}

// retire needs the mutex.
func (m *Map) retire(w *worker) {
	if w.live.Swap(false) {
		m.version++
		m.unswept = true
		m.stopWaitingFor(w)
		w.mu.Lock()
		defer w.mu.Unlock()
		w.commands = nil
	}
}

// Unregister counts a worker as lost at once. If it has blocks, it is expected back
// within the given time.
func (m *Map) Unregister(s Session, within time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if w := m.workers[s.WorkerID]; w != nil && w.session == s.ID {
		if m.retire(w); w.peer().Usage.Blocks > 0 {
			m.awaited[w.id] = time.Now().Add(within)
		}
	}
}

// Awaiting reports whether a worker that was stopped may be about to come back.
func (m *Map) Awaiting() bool {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, until := range m.awaited {
		if time.Now().Before(until) {
			return true
		}
	}
	return false
}

// EndSessions has every worker register again. It is for a leader that has been deposed,
// whose commands and conclusions may rest on a namespace that was out of date.
func (m *Map) EndSessions() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, w := range m.workers {
		m.retire(w)
	}
}

func (m *Map) liveWorker(id int64) *worker {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if w := m.workers[id]; w != nil && w.live.Load() {
		return w
	}
	return nil
}

// hear notes a sign of life.
func (m *Map) hear(s Session, usage *api.WorkerUsage) (*worker, error) {
	w := m.liveWorker(s.WorkerID)
	if w == nil || w.session != s.ID {
		return nil, errs.New(errs.NotFound, "the master does not know this session; register again")
	}
	w.mu.Lock()
	old := w.usage
	if w.heard = time.Now(); usage != nil && usage.Serial >= old.Serial {
		w.usage = usage
		m.addTraffic(old.Traffic, usage.Traffic)
	}
	changed := w.usage.Decommissioned != old.Decommissioned
	w.mu.Unlock()
	if changed {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.version++
	}
	return w, nil
}

func (m *Map) addTraffic(before, after *api.Traffic) {
	if before != nil && after != nil {
		m.traffic.shortCircuit.Add(after.ShortCircuit - before.ShortCircuit)
		m.traffic.remote.Add(after.Remote - before.Remote)
		m.traffic.ufs.Add(after.Ufs - before.Ufs)
	}
}

// Traffic adds up what all workers have reported to this master.
func (m *Map) Traffic() api.Traffic {
	return api.Traffic{ShortCircuit: m.traffic.shortCircuit.Load(), Remote: m.traffic.remote.Load(), Ufs: m.traffic.ufs.Load()}
}

// Settings returns those that a live worker has set itself.
func (m *Map) Settings(workerID int64) ([]*api.Setting, bool) {
	if w := m.liveWorker(workerID); w != nil {
		return w.settings, true
	}
	return nil, false
}

// Live reports whether a session has not ended.
func (m *Map) Live(s Session) bool {
	w := m.liveWorker(s.WorkerID)
	return w != nil && w.session == s.ID
}

// Watch counts workers as lost when they are silent for timeout, until ctx ends.
// It names the contents that have lost a guarded copy; bereaved must not block.
func (m *Map) Watch(ctx context.Context, timeout time.Duration, bereaved func(contentID int64), log *slog.Logger) {
	for backoff.Sleep(ctx, min(timeout/4, 10*time.Second)) {
		m.mu.Lock()
		for _, w := range m.workers {
			if info := w.describe(); info.Live && info.SilentMs > timeout.Milliseconds() {
				log.Warn("a worker is lost", "worker", rpc.HostPort(w.address), "silent", timeout)
				m.retire(w)
			} else if w.peer().Silent { // or it would hold up all repairs until it is lost
				m.stopWaitingFor(w)
			}
		}
		maps.DeleteFunc(m.awaited, func(_ int64, until time.Time) bool { return time.Now().After(until) })
		unswept := m.unswept
		m.unswept = false
		m.mu.Unlock()
		if unswept {
			m.sweep(bereaved)
		}
	}
}

func (w *worker) describe() *api.WorkerInfo {
	w.mu.Lock()
	defer w.mu.Unlock()
	return &api.WorkerInfo{
		ID: w.id, Address: w.address, Live: w.live.Load(), SilentMs: time.Since(w.heard).Milliseconds(),
		Usage: w.usage, ForeignBlocks: int64(len(w.foreign)), Version: w.version, Overdue: time.Since(w.due) > lateness,
	}
}

// Workers returns a page of the workers, live and lost, in order of id.
func (m *Map) Workers(after int64) (page []*api.WorkerInfo, more bool, version int64) {
	const pageSize = 1000
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, w := range m.workers {
		if w.id > after {
			page = append(page, w.describe())
		}
	}
	slices.SortFunc(page, func(a, b *api.WorkerInfo) int { return cmp.Compare(a.ID, b.ID) })
	return page[:min(len(page), pageSize)], len(page) > pageSize, m.version
}

// Version changes whenever a worker comes, goes, or enters or leaves service.
func (m *Map) Version() int64 {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.version
}

// CatchingUp reports whether some live worker has yet to report all its blocks.
func (m *Map) CatchingUp() bool { return m.catchingUp.Load() > 0 }

func (m *Map) stopWaitingFor(w *worker) {
	if !w.caughtUp.Swap(true) {
		m.catchingUp.Add(-1)
	}
}
