// Package blockmap knows the workers, which blocks they hold, and what they have
// yet to be told. All of it is soft state, rebuilt from the workers' reports.
// A Map is safe for concurrent use.
package blockmap

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unique"
)

const shardCount = 256

// A Map is the master's view of the workers.
type Map struct {
	shards [shardCount]shard

	mu      sync.RWMutex
	workers map[int64]*worker // the latest session of each, live or lost
	// version changes with the set of live workers. It starts from the clock,
	// so that a client cannot mistake another master's for it.
	version int64
	unswept bool
	// catchingUp counts the live workers that have yet to report all their blocks.
	catchingUp atomic.Int64
}

// A shard holds the copies of some contents, each content's in order of index.
// Those of a worker that is no longer live are ignored until they are swept.
type shard struct {
	mu       sync.RWMutex
	contents map[int64][]copyAt
}

type copyAt struct {
	worker *worker
	place  unique.Handle[Place]
	index  int32
}

// A Place is where on a worker a block is.
type Place struct{ Tier, Medium string }

// A Replica is one copy of one block.
type Replica struct {
	Index    int32
	WorkerID int64
	Place
}

// A Claim is a copy that a worker has confirmed to a writer.
type Claim struct {
	Replica
	Session int64
}

// New returns an empty map.
func New() *Map {
	m := &Map{workers: map[int64]*worker{}, version: time.Now().UnixNano()}
	for i := range m.shards {
		m.shards[i].contents = map[int64][]copyAt{}
	}
	return m
}

func (m *Map) shardOf(contentID int64) *shard { return &m.shards[uint64(contentID)%shardCount] }

// from returns where the copies of a block start, or would.
func from(copies []copyAt, index int32) int {
	at, _ := slices.BinarySearchFunc(copies, index, func(c copyAt, index int32) int { return cmp.Compare(c.index, index) })
	return at
}

// set records that w holds a block at place, or with nil that it does not, and
// reports whether the map had that copy.
func (m *Map) set(w *worker, contentID int64, index int32, place *Place) (had bool) {
	s := m.shardOf(contentID)
	s.mu.Lock()
	defer s.mu.Unlock()
	copies := s.contents[contentID]
	at := from(copies, index)
	for ; at < len(copies) && copies[at].index == index; at++ {
		if copies[at].worker.id == w.id {
			had = copies[at].worker == w
			if !had && copies[at].worker.live.Load() {
				return false // w has been replaced by a later session
			}
			copies = slices.Delete(copies, at, at+1)
			break
		}
	}
	if place != nil {
		copies = slices.Insert(copies, at, copyAt{w, unique.Make(*place), index})
	}
	s.store(contentID, copies)
	return had
}

func (s *shard) store(contentID int64, copies []copyAt) {
	if len(copies) == 0 {
		delete(s.contents, contentID)
	} else {
		s.contents[contentID] = copies
	}
}

// Expect notes copies that a writer says it has made, so that a read right after
// the close finds them. A worker may have dropped one and said so already, so it
// is asked to confirm any that it has not reported. What it said in an earlier
// session counts for nothing: it may have rebooted, and has reported all it has.
func (m *Map) Expect(contentID int64, claims []Claim) {
	for _, r := range claims {
		if w := m.liveWorker(r.WorkerID); w != nil && w.session == r.Session && !m.set(w, contentID, r.Index, &r.Place) {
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
	copies := s.contents[contentID]
	for _, c := range copies[from(copies, first):] {
		if len(replicas) >= pageSize && c.index != replicas[len(replicas)-1].Index {
			return replicas, c.index
		}
		if c.worker.live.Load() {
			replicas = append(replicas, Replica{c.index, c.worker.id, c.place.Value()})
		}
	}
	return replicas, 1<<31 - 1
}

// Coverage returns how many bytes of a content have a live copy, and how many
// have one in a tier called MEM.
func (m *Map) Coverage(contentID, length, blockSize int64) (cached, inMemory int64) {
	s := m.shardOf(contentID)
	s.mu.RLock()
	defer s.mu.RUnlock()
	lastCached, lastInMemory := int32(-1), int32(-1)
	for _, c := range s.contents[contentID] {
		bytes := min(blockSize, length-int64(c.index)*blockSize)
		if bytes <= 0 || c.index < 0 || !c.worker.live.Load() {
			continue
		}
		if c.index != lastCached {
			cached, lastCached = cached+bytes, c.index
		}
		if c.index != lastInMemory && c.place.Value().Tier == "MEM" {
			inMemory, lastInMemory = inMemory+bytes, c.index
		}
	}
	return cached, inMemory
}

// Drop forgets a content and has its blocks removed.
func (m *Map) Drop(contentID int64) { m.tellHolders(contentID, Remove) }

// Release lets the blocks of a content be evicted.
func (m *Map) Release(contentID int64) { m.tellHolders(contentID, Release) }

func (m *Map) tellHolders(contentID int64, action Action) {
	s := m.shardOf(contentID)
	s.mu.Lock()
	defer s.mu.Unlock()
	indexes := map[*worker][]int32{}
	for _, c := range s.contents[contentID] {
		indexes[c.worker] = append(indexes[c.worker], c.index)
	}
	for w, all := range indexes {
		for page := range slices.Chunk(all, maxIndexes) {
			w.send(Command{Action: action, ContentID: contentID, Indexes: page})
		}
	}
	if action == Remove {
		delete(s.contents, contentID)
	}
}

// sweep frees the entries of workers that are no longer live, a shard at a time.
func (m *Map) sweep() {
	for i := range m.shards {
		s := &m.shards[i]
		s.mu.Lock()
		for id, copies := range s.contents {
			if live := slices.DeleteFunc(copies, func(c copyAt) bool { return !c.worker.live.Load() }); len(live) < len(copies) {
				s.store(id, live)
			}
		}
		s.mu.Unlock()
	}
}
