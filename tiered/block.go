package tiered

import (
	"cmp"

	"github.com/varvefs/varve/internal/layout"
)

// A BlockID names immutable bytes.
type BlockID struct {
	Content int64
	Index   int32
}

func (id BlockID) String() string { return layout.BlockName(id.Content, id.Index) }

// Compare orders blocks by content, and then by index.
func (id BlockID) Compare(other BlockID) int {
	return cmp.Or(cmp.Compare(id.Content, other.Content), cmp.Compare(id.Index, other.Index))
}

// A Guard says whether a block may be evicted. The values are stored on disk.
type Guard uint8

const (
	// Evictable blocks can be had again from elsewhere.
	Evictable Guard = iota
	// UntilPersisted marks an only copy that is on its way to an under-store.
	UntilPersisted
	// Indefinitely marks an only copy that is not.
	Indefinitely
)

// An Entry is a block as a policy sees it. It stays the same when the block
// moves. A policy may use entries only while the store is calling it.
type Entry struct {
	// State is the annotator's own.
	State any

	id   BlockID
	rank float64
	copy *block // the one that readers get; nil outside the index
	// reader made the latest read that counted, at the second countedAt.
	reader, countedAt uint32
	guard             Guard
	pinned            bool
	// unread is set on a block that a read brought in, until that read shows up.
	unread bool
	// moving is set by whoever has claimed the block, to move or evict it.
	moving bool
	// backed says that Store.backing has a second copy.
	backed bool
}

// ID names the block.
func (e *Entry) ID() BlockID { return e.id }

// Length is how many bytes of the block are here.
func (e *Entry) Length() int64 { return e.copy.charged }

// Rank is what SetRank was last given, or 0.
func (e *Entry) Rank() float64 { return e.rank }

// SetRank says how hot the block is: the lowest rank is evicted first, and the
// highest belongs in the top tier. Only an Annotator may call it.
func (e *Entry) SetRank(rank float64) {
	b := e.copy
	if b == nil || rank == e.rank {
		return
	}
	on := b.shelf
	b.shelve(offShelf)
	e.rank = rank
	b.shelve(on)
}

// block is one copy. Only id, serial and dir may be read without the mutex.
type block struct {
	*Entry
	serial  uint64
	dir     *dir
	charged int64  // against the quota; the length, once whole
	pages   *pages // nil once whole
	leases  int32
	shelf   shelf
	removed bool
}

// unused reports whether a block is in service, and nobody is reading or moving it.
func (b *block) unused() bool { return b.copy == b && b.leases == 0 && !b.moving }
