package tiered

import "iter"

// An Annotator keeps the blocks that may be evicted in order, across all tiers.
// The store calls it under its mutex, so it needs no lock and must be quick.
type Annotator interface {
	Add(BlockID)
	// Touch notes a read of a block that was added.
	Touch(BlockID)
	Remove(BlockID)
	// Coldest yields the blocks, the first to be evicted first. The store makes
	// no other call while it iterates, and may pass over any block.
	Coldest() iter.Seq[BlockID]
}

// An Allocator picks the dir for a new block. Like an Annotator, it is called
// under the store's mutex.
type Allocator interface {
	// Choose returns an index into dirs: those with room for the block, in the
	// highest tier that has any.
	Choose(dirs []Vacancy) int
}

// A Vacancy is a dir with room.
type Vacancy struct {
	Dir
	Free int64
}

type maxFree struct{}

func (maxFree) Choose(dirs []Vacancy) int {
	best := 0
	for i, d := range dirs {
		if d.Free > dirs[best].Free {
			best = i
		}
	}
	return best
}
