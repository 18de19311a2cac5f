package tiered

import "math"

// tinyLFU is adaptive W-TinyLFU (Einziger, Friedman and Manes), as a ranking.
//
// A new block enters a window, which is LRU. When it is pushed out of that, it
// goes on probation: at the back if it has been used more often than the block at
// the front, which is the next to be evicted, and else before that. So a scan
// displaces only itself. A read on probation earns protection, until hotter
// blocks push it out of that too.
type tinyLFU struct {
	window, probation, protected queue
	uses                         sketch
	climber                      climber
	clock                        float64
}

const (
	// protectedShare is of the blocks outside the window.
	protectedShare = 0.8
	// rankBand keeps the ranks of two queues apart, and exact, for 2^50 accesses.
	rankBand = 1 << 51
)

func newTinyLFU(Policy) Annotator {
	t := &tinyLFU{climber: newClimber()}
	for band, q := range t.queues() {
		q.base, q.ring.prev, q.ring.next = float64(band)*rankBand, &q.ring, &q.ring
	}
	return t
}

// queues are in order of rank.
func (t *tinyLFU) queues() [3]*queue { return [3]*queue{&t.probation, &t.window, &t.protected} }

// queueOf may return nil. The rank tells, which spares each block a pointer.
func (t *tinyLFU) queueOf(n *node) *queue {
	if n.next == nil {
		return nil
	}
	return t.queues()[int(math.Round(n.entry.rank/rankBand))]
}

func (t *tinyLFU) blocks() int { return t.window.length + t.probation.length + t.protected.length }

func (t *tinyLFU) Note(e *Entry, event Event) {
	if event == Added {
		e.State = &node{entry: e}
	}
	n := e.State.(*node)
	switch event {
	case Added:
		t.pushBack(&t.window, n)
	case Read:
		if t.queueOf(n) == &t.window {
			t.pushBack(&t.window, n)
		} else {
			t.pushBack(&t.protected, n)
		}
	case ReadOn:
		if q := t.queueOf(n); q == &t.window || q == &t.protected {
			t.pushBack(q, n)
		}
		return
	case Removed:
		t.unlink(n)
		return
	}
	t.uses.fit(t.blocks())
	t.uses.add(e.id, t.blocks())
	t.climber.note(event == Read, t.blocks())
	t.rebalance()
}

// rebalance takes few steps at a time, so a change of the window's size is spread
// over the accesses that follow.
func (t *tinyLFU) rebalance() {
	const steps = 4
	window := max(1, int(t.climber.window*float64(t.blocks())))
	for i := 0; i < steps && t.window.length > window; i++ {
		t.admit(t.window.front())
	}
	protected := int(protectedShare * float64(t.blocks()-window))
	for i := 0; i < steps && t.protected.length > protected; i++ {
		t.pushBack(&t.probation, t.protected.front())
	}
}

func (t *tinyLFU) admit(n *node) {
	// A block that cannot be evicted would stay at the front, and lose to all comers.
	// It keeps its rank, and joins a queue again when it is read.
	for t.probation.length > 0 && !t.probation.front().evictable() {
		t.unlink(t.probation.front())
	}
	if t.probation.length == 0 || t.uses.estimate(n.entry.id) > t.uses.estimate(t.probation.front().entry.id) {
		t.pushBack(&t.probation, n)
		return
	}
	t.clock++
	t.unlink(n)
	n.link(&t.probation, &t.probation.ring)
	n.entry.SetRank(t.probation.base - t.clock)
}

func (t *tinyLFU) pushBack(q *queue, n *node) {
	t.clock++
	t.unlink(n)
	n.link(q, q.ring.prev)
	n.entry.SetRank(q.base + t.clock)
}

// A queue is a ring of blocks in order of rank.
type queue struct {
	ring   node
	length int
	base   float64
}

type node struct {
	entry      *Entry
	prev, next *node
}

func (q *queue) front() *node { return q.ring.next }

func (n *node) evictable() bool {
	on := n.entry.copy.shelf
	return on == partialShelf || on == spareShelf
}

func (n *node) link(q *queue, after *node) {
	n.prev, n.next = after, after.next
	n.prev.next, n.next.prev = n, n
	q.length++
}

func (t *tinyLFU) unlink(n *node) {
	if q := t.queueOf(n); q != nil {
		n.prev.next, n.next.prev = n.next, n.prev
		q.length--
		n.prev, n.next = nil, nil
	}
}
