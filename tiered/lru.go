package tiered

import "iter"

// lru evicts the block that was read or written longest ago.
type lru struct {
	nodes map[BlockID]*lruNode
	ring  lruNode // ring.next is the coldest
}

type lruNode struct {
	id         BlockID
	prev, next *lruNode
}

func newLRU() *lru {
	l := &lru{nodes: map[BlockID]*lruNode{}}
	l.ring.prev, l.ring.next = &l.ring, &l.ring
	return l
}

func (l *lru) Add(id BlockID) {
	n := &lruNode{id: id}
	l.nodes[id] = n
	l.makeHottest(n)
}

func (l *lru) Touch(id BlockID) {
	n := l.nodes[id]
	n.detach()
	l.makeHottest(n)
}

func (l *lru) Remove(id BlockID) {
	l.nodes[id].detach()
	delete(l.nodes, id)
}

func (l *lru) Coldest() iter.Seq[BlockID] {
	return func(yield func(BlockID) bool) {
		for n := l.ring.next; n != &l.ring; n = n.next {
			if !yield(n.id) {
				return
			}
		}
	}
}

func (l *lru) makeHottest(n *lruNode) {
	n.prev, n.next = l.ring.prev, &l.ring
	n.prev.next, n.next.prev = n, n
}

func (n *lruNode) detach() { n.prev.next, n.next.prev = n.next, n.prev }
