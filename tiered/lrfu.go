package tiered

import "math"

// lrfu scores a block by adding up its accesses, each of which loses weight with
// every later access to any block.
//
// All scores decay alike, so their order changes only at an access. The rank is
// the logarithm of the score plus all the decay so far, which stays constant in
// between, and from which the score can be had again.
type lrfu struct {
	decay float64 // of one access, in halvings
	clock float64
}

func newLRFU(p Policy) Annotator {
	return &lrfu{decay: p.LRFUStep * math.Log2(max(p.LRFUAttenuation, 1))}
}

func (l *lrfu) Note(e *Entry, event Event) {
	if event == Added || event == Read {
		l.clock++
	}
	now := l.clock * l.decay
	switch event {
	case Added:
		e.SetRank(now)
	case Read:
		e.SetRank(now + math.Log2(1+math.Exp2(e.Rank()-now)))
	case ReadOn: // a block that is being read scores at least as a new one does
		e.SetRank(max(e.Rank(), now))
	}
}
