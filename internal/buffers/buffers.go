// Package buffers recycles the buffers that block data passes through.
package buffers

import "sync"

// Size is the unit in which data moves: a packet on the wire, a page of a cold block.
const Size = 1 << 20

var pool = sync.Pool{New: func() any { return new([Size]byte) }}

// Get returns n bytes of any content. Only Size or fewer are recycled.
func Get(n int) []byte {
	if n > Size {
		return make([]byte, n)
	}
	return pool.Get().(*[Size]byte)[:n]
}

// Put takes back a buffer from Get, or nil.
func Put(b []byte) {
	if cap(b) == Size {
		pool.Put((*[Size]byte)(b[:Size]))
	}
}
