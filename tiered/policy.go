package tiered

import "iter"

// The store calls a policy under its mutex. So a policy needs no lock, must be
// quick, and must not call the store.

// An Annotator orders the blocks of all tiers, by setting their ranks. Of equal
// ranks, the copy that was written first counts as colder.
type Annotator interface {
	// Note tells of what has happened to a block. The annotator may set the rank
	// of any block that has been Added and not Removed.
	Note(*Entry, Event)
}

// An Event is something that happens to a block.
type Event int

const (
	// Added is a block that was written, began to be cached, or was found at start.
	Added Event = iota
	// Read is a reader's first access to a block.
	Read
	// ReadOn is the same reader again, soon after. It makes a block recent, but
	// not popular: one scan can take many accesses.
	ReadOn
	// Removed is a block that is leaving the store, for whatever reason.
	Removed
)

// An Allocator picks the dir for a new block.
type Allocator interface {
	// Choose returns an index into dirs, which are those of one tier with room.
	Choose(dirs []Vacancy) int
}

// A Vacancy is a dir with room.
type Vacancy struct {
	Dir
	// Level counts the tiers from the top, and Index the dirs of one tier.
	Level, Index int
	Free         int64
}

// An Evictor picks the blocks that leave a tier.
type Evictor interface {
	// Victims yields blocks of the given dirs, which are of one tier, in the order
	// in which they should go. The store stops it when it has enough, and passes
	// over those that are in use. A block that is not yielded stays.
	Victims(dirs []Stock) iter.Seq[*Entry]
}

// A Stock is a dir as an Evictor sees it.
type Stock struct {
	Dir
	Free int64

	dir  *dir
	from []shelf
}

// Coldest yields the blocks that may leave the dir, the lowest rank first.
func (s Stock) Coldest() iter.Seq[*Entry] { return entries(coldest([]*dir{s.dir}, s.from)) }

func entries(blocks iter.Seq[*block]) iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for b := range blocks {
			if !yield(b.Entry) {
				return
			}
		}
	}
}
