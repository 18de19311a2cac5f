package tiered

import "math/bits"

// A sketch estimates how often each block has been used lately, also one that
// has left the store. It is a count-min sketch of 4-bit counters, sixteen to a
// word, which are all halved now and then so that old fame fades.
type sketch struct {
	words []uint64 // a power of two
	added int      // since the last halving
}

const (
	sketchDepth = 4
	maxCount    = 15
	// halvingPeriod is in uses for each block of the store.
	halvingPeriod = 10
)

// fit keeps at least a word for each block. The copy leaves every estimate as it was.
func (s *sketch) fit(blocks int) {
	if s.words == nil {
		s.words = make([]uint64, 64)
	}
	for len(s.words) < blocks {
		s.words = append(append(make([]uint64, 0, 2*len(s.words)), s.words...), s.words...)
	}
}

// counter returns where one of a block's counters is.
func (s *sketch) counter(id BlockID, row int) (word *uint64, shift uint64) {
	const golden = 0x9e3779b97f4a7c15
	hash := uint64(id.Content)*golden + uint64(id.Index)*sketchDepth + uint64(row)
	for range 2 {
		high, low := bits.Mul64(hash^golden>>1, golden)
		hash = high ^ low
	}
	return &s.words[hash&uint64(len(s.words)-1)], hash >> 60 * 4
}

func (s *sketch) estimate(id BlockID) uint64 {
	least := uint64(maxCount)
	for row := range sketchDepth {
		word, shift := s.counter(id, row)
		least = min(least, *word>>shift&maxCount)
	}
	return least
}

// add counts a use. It raises only the lowest counters, since the others are
// too high already.
func (s *sketch) add(id BlockID, blocks int) {
	if least := s.estimate(id); least < maxCount {
		for row := range sketchDepth {
			if word, shift := s.counter(id, row); *word>>shift&maxCount == least {
				*word += 1 << shift
			}
		}
	}
	if s.added++; s.added >= halvingPeriod*max(blocks, 16) {
		s.added = 0
		for i := range s.words {
			s.words[i] = s.words[i] >> 1 & 0x7777777777777777
		}
	}
}
