// Package blockmap knows the workers, which blocks they hold, and what they have
// yet to be told. All of it is soft state, rebuilt from the workers' reports.
// A standby has a map too, and only a leader draws conclusions from it.
// A Map is safe for concurrent use.
package blockmap

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unique"

	"github.com/varvefs/varve/internal/courtesy"
)

// A Map is the master's view of the workers.
type Map struct {
	shards [shardCount]shard

	mu      sync.RWMutex
	workers map[int64]*worker // the latest session of each, live or lost
	// version changes with the set of live workers. It starts from the clock,
	// so that a client cannot mistake another master's for it.
	version int64
	unswept bool
	// awaited has the time until which each worker that was stopped is expected back.
	awaited map[int64]time.Time
	// catchingUp counts the live workers that have yet to report all their blocks.
	catchingUp atomic.Int64
	lastOrder  atomic.Int64
	traffic    struct{ shortCircuit, remote, ufs atomic.Int64 }
}

// A Place is where on a worker a block is, and on what terms.
type Place struct {
	Tier, Medium    string
	Guarded, Pinned bool
	// Partial is only some pages. That is no replica, and is known so that it can be removed.
	Partial bool
}

// Kept reports whether the worker will not evict the copy.
func (p Place) Kept() bool { return p.Guarded || p.Pinned }

// A Replica is one copy of one block.
type Replica struct {
	Index    int32
	WorkerID int64
	Place
}

// A Claim is a copy that a worker has confirmed to a writer.
type Claim struct {
	Replica
	Run int64
}

// New returns an empty map.
func New() *Map {
	m := &Map{workers: map[int64]*worker{}, awaited: map[int64]time.Time{}, version: time.Now().UnixNano()}
	m.lastOrder.Store(m.version) // so that no answer to another master fits
	for i := range m.shards {
		m.shards[i].single, m.shards[i].several = map[int64]copyAt{}, map[int64][]copyAt{}
	}
	return m
}

// set records that w holds a block at place, or with nil that it does not. It
// returns where the map had that copy, and without replace leaves it so.
func (m *Map) set(w *worker, contentID int64, index int32, place *Place, replace bool) (old *Place) {
	s := m.shardOf(contentID)
	s.mu.Lock()
	defer s.mu.Unlock()
	copies := s.of(contentID)
	at := from(copies, index)
	for ; at < len(copies) && copies[at].index == index; at++ {
		c := copies[at]
		if c.worker().id != w.id {
			continue
		}
		if c.worker() == w {
			old = new(c.place())
		}
		if c.worker() == w && !replace || c.worker() != w && c.worker().live.Load() { // which is a later session
			return old
		}
		copies = slices.Delete(copies, at, at+1)
		break
	}
	if place != nil {
		copies = slices.Insert(copies, at, copyAt{unique.Make(holding{w, *place}), index})
	}
	s.store(contentID, copies)
	return old
}

// Expect notes copies that a writer says it has made, so that a read right after
// the close finds them. A worker may have dropped one and said so already, so it
// is asked to confirm any that it has not reported. What it said in an earlier
// run counts for nothing: it may have rebooted, and has reported all it has.
func (m *Map) Expect(contentID int64, claims []Claim) {
	for _, r := range claims {
		if w := m.liveWorker(r.WorkerID); w != nil && w.run == r.Run && m.set(w, contentID, r.Index, &r.Place, false) == nil {
			w.send(Command{Action: Recheck, ContentID: contentID, Indexes: []int32{r.Index}})
		}
	}
}

// Replicas returns the live copies of the blocks from first up to limit. The
// limit is chosen to keep the answer small.
func (m *Map) Replicas(contentID int64, first int32) (replicas []Replica, limit int32) {
	const pageSize = 1024
	s := m.shardOf(contentID)
	s.mu.RLock()
	defer s.mu.RUnlock()
	copies := s.of(contentID)
	for _, c := range copies[from(copies, first):] {
		if len(replicas) >= pageSize && c.index != replicas[len(replicas)-1].Index {
			return replicas, c.index
		}
		if c.usable() {
			replicas = append(replicas, c.replica())
		}
	}
	return replicas, 1<<31 - 1
}

// Copies returns the live copies of one block.
func (m *Map) Copies(contentID int64, index int32) (replicas []Replica) {
	s := m.shardOf(contentID)
	s.mu.RLock()
	defer s.mu.RUnlock()
	copies := s.of(contentID)
	for at := from(copies, index); at < len(copies) && copies[at].index == index; at++ {
		if copies[at].usable() {
			replicas = append(replicas, copies[at].replica())
		}
	}
	return replicas
}

// Coverage returns how many bytes of a content have a live copy, and how many
// have one in a tier called MEM.
func (m *Map) Coverage(contentID, length, blockSize int64) (cached, inMemory int64) {
	s := m.shardOf(contentID)
	s.mu.RLock()
	defer s.mu.RUnlock()
	lastCached, lastInMemory := int32(-1), int32(-1)
	for _, c := range s.of(contentID) {
		bytes := min(blockSize, length-int64(c.index)*blockSize)
		if bytes <= 0 || c.index < 0 || !c.usable() {
			continue
		}
		if c.index != lastCached {
			cached, lastCached = cached+bytes, c.index
		}
		if c.index != lastInMemory && c.place().Tier == "MEM" {
			inMemory, lastInMemory = inMemory+bytes, c.index
		}
	}
	return cached, inMemory
}

// Drop forgets a content and has its blocks removed.
func (m *Map) Drop(contentID int64) { m.tellHolders(contentID, Remove) }

// Release lets the blocks of a content be evicted.
func (m *Map) Release(contentID int64) { m.tellHolders(contentID, Release) }

// Recheck has the blocks of a content reported, and so judged, again.
func (m *Map) Recheck(contentID int64) { m.tellHolders(contentID, Recheck) }

// Guarded reports whether a live worker keeps a block of a content as its only copy.
func (m *Map) Guarded(contentID int64) bool {
	s := m.shardOf(contentID)
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.ContainsFunc(s.of(contentID), func(c copyAt) bool { return c.usable() && c.place().Guarded })
}

// Unpin ends the pin on the blocks of a content.
func (m *Map) Unpin(contentID int64) { m.tellHolders(contentID, Unpin) }

func (m *Map) tellHolders(contentID int64, action Action) {
	s := m.shardOf(contentID)
	s.mu.Lock()
	defer s.mu.Unlock()
	indexes := map[*worker][]int32{}
	for _, c := range s.of(contentID) {
		indexes[c.worker()] = append(indexes[c.worker()], c.index)
	}
	for w, all := range indexes {
		for page := range slices.Chunk(all, maxIndexes) {
			w.send(Command{Action: action, ContentID: contentID, Indexes: page})
		}
	}
	if action == Remove {
		s.store(contentID, nil)
	}
}

// sweep frees the entries of workers that are no longer live, a shard at a time.
// It names each content that has lost a guarded copy and has others left.
func (m *Map) sweep(bereaved func(contentID int64)) {
	for i := range m.shards {
		courtesy.Yield()
		s := &m.shards[i]
		s.mu.Lock()
		for id, copies := range s.all {
			guarded := false
			live := slices.DeleteFunc(copies, func(c copyAt) bool {
				gone := !c.worker().live.Load()
				guarded = guarded || gone && c.place().Guarded
				return gone
			})
			if len(live) < len(copies) {
				s.store(id, live)
			}
			if guarded && len(live) > 0 {
				bereaved(id)
			}
		}
		s.mu.Unlock()
	}
}
