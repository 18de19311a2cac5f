package blockmap

import (
	"cmp"
	"slices"
	"sync"
	"unique"
)

// shardCount keeps a sweep's hold on one to about a millisecond, at ten million copies.
const shardCount = 1024

// A shard holds the copies of some contents, each content's in order of index.
// Those of a worker that is no longer live are ignored until they are swept.
type shard struct {
	mu sync.RWMutex
	// Most contents have one copy of one block, and then cost no allocation of their own.
	single  map[int64]copyAt
	several map[int64][]copyAt
}

func (m *Map) shardOf(contentID int64) *shard { return &m.shards[uint64(contentID)%shardCount] }

// of returns a content's copies. A change to them counts only once they are stored.
func (s *shard) of(contentID int64) []copyAt {
	if c, ok := s.single[contentID]; ok {
		return []copyAt{c}
	}
	return s.several[contentID]
}

func (s *shard) store(contentID int64, copies []copyAt) {
	switch len(copies) {
	case 0:
		delete(s.single, contentID)
		delete(s.several, contentID)
	case 1:
		s.single[contentID] = copies[0]
		delete(s.several, contentID)
	default:
		s.several[contentID] = copies
		delete(s.single, contentID)
	}
}

// all lets its caller store fewer copies of the content at hand.
func (s *shard) all(yield func(contentID int64, copies []copyAt) bool) {
	var one [1]copyAt
	for id, c := range s.single {
		if one[0] = c; !yield(id, one[:]) {
			return
		}
	}
	for id, copies := range s.several {
		if !yield(id, copies) {
			return
		}
	}
}

type copyAt struct {
	held  unique.Handle[holding]
	index int32
}

// A holding is what many copies have in common.
type holding struct {
	worker *worker
	place  Place
}

func (c copyAt) worker() *worker { return c.held.Value().worker }

func (c copyAt) place() Place { return c.held.Value().place }

func (c copyAt) usable() bool { return c.worker().live.Load() && !c.place().Partial }

func (c copyAt) replica() Replica { return Replica{c.index, c.worker().id, c.place()} }

// from returns where the copies of a block start, or would.
func from(copies []copyAt, index int32) int {
	at, _ := slices.BinarySearchFunc(copies, index, func(c copyAt, index int32) int { return cmp.Compare(c.index, index) })
	return at
}
