package state

import (
	"hash/maphash"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/varvefs/varve/masterd/internal/record"
)

const (
	// generationPeriod is the least time for which a request's outcome is kept.
	generationPeriod = 30 * time.Minute
	// maxLoadedRequests bounds what a start reads to fill the filters.
	maxLoadedRequests = 200_000
)

// Outcome returns the outcome of a request that took effect, or nil.
func (s *State) Outcome(request []byte) (outcome *record.Outcome, err error) {
	latest := s.progress.Load().Generation
	for generation := latest; generation >= max(latest-1, 1) && outcome == nil && err == nil; generation-- {
		if s.requests[generation%2].mayHave(request) {
			outcome, err = getNew[record.Outcome](s.db, outcomeKey(generation, request))
		}
	}
	return outcome, err
}

func (b *batch) keepOutcome(request []byte, outcome *record.Outcome) {
	b.state.requests[b.progress.Generation%2].add(request)
	b.put(outcomeKey(b.progress.Generation, request), outcome)
}

// ageOutcomes moves on by one generation at most, so that a leap of the clock
// forgets nothing recent.
func (b *batch) ageOutcomes(timeMs int64) {
	p := &b.progress
	if timeMs-p.GenerationStartMs <= generationPeriod.Milliseconds() {
		return
	}
	if p.Generation, p.GenerationStartMs = p.Generation+1, timeMs; p.Generation > 2 {
		b.check(b.keys.DeleteRange(outcomeKey(0, nil), outcomeKey(p.Generation-1, nil), nil))
		b.state.requests[p.Generation%2].clear()
	}
}

func (s *State) loadRequests() error {
	keys, err := s.db.NewIter(&pebble.IterOptions{LowerBound: []byte{outcomePrefix}, UpperBound: []byte{outcomePrefix + 1}})
	if err != nil {
		return err
	}
	ok := keys.First()
	for loaded := 0; ok && loaded < maxLoadedRequests; loaded, ok = loaded+1, keys.Next() {
		s.requests[idOf(keys.Key())%2].add(keys.Key()[idKeySize:])
	}
	s.requests[0].incomplete.Store(ok)
	s.requests[1].incomplete.Store(ok)
	return keys.Close()
}

// requestFilter is a Bloom filter of the requests of one generation. Almost no
// request has been seen before, and finding that out from the database was the
// dearest part of a small change. As the filter fills, it only says "maybe" more.
type requestFilter struct {
	words      [1 << 18]atomic.Uint64
	incomplete atomic.Bool
}

var filterSeed = maphash.MakeSeed()

// bitsOf keeps a request's three bits in one word, to touch one cache line.
func (f *requestFilter) bitsOf(request []byte) (word *atomic.Uint64, bits uint64) {
	h := maphash.Bytes(filterSeed, request)
	return &f.words[h>>18%uint64(len(f.words))], 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63)
}

func (f *requestFilter) add(request []byte) {
	word, bits := f.bitsOf(request)
	word.Or(bits)
}

func (f *requestFilter) mayHave(request []byte) bool {
	word, bits := f.bitsOf(request)
	return word.Load()&bits == bits || f.incomplete.Load()
}

func (f *requestFilter) clear() {
	for i := range f.words {
		f.words[i].Store(0)
	}
	f.incomplete.Store(false)
}
