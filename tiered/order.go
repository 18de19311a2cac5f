package tiered

import (
	"cmp"
	"iter"

	"github.com/tidwall/btree"
)

// A shelf holds those blocks of a dir with which the same things may be done,
// in order of rank. So no search has to step over what it may not take.
type shelf uint8

const (
	offShelf     shelf = iota // pinned, or not in service
	partialShelf              // may be evicted
	spareShelf                // may be evicted or moved
	guardedShelf              // may be moved
	shelfCount
)

var (
	evictableShelves = []shelf{partialShelf, spareShelf}
	movableShelves   = []shelf{spareShelf, guardedShelf}
	allShelves       = []shelf{partialShelf, spareShelf, guardedShelf}
)

// ranked repeats the rank, so that a search seldom has to follow the pointer.
type ranked struct {
	rank  float64
	block *block
}

func (r ranked) colder(other ranked) bool {
	if order := cmp.Compare(r.rank, other.rank); order != 0 {
		return order < 0
	}
	return r.block.serial < other.block.serial
}

// degree makes a full node 512 bytes. With larger ones, the allocator's rounding
// lets them grow to twice what they need.
const degree = 16

type shelves [shelfCount]*btree.BTreeG[ranked]

func newShelves() (all shelves) {
	for _, s := range allShelves {
		all[s] = btree.NewBTreeGOptions(ranked.colder, btree.Options{NoLocks: true, Degree: degree})
	}
	return all
}

func (b *block) shelve(on shelf) {
	if b.shelf != offShelf {
		b.dir.shelves[b.shelf].Delete(ranked{b.rank, b})
	}
	if b.shelf = on; on != offShelf {
		b.dir.shelves[on].Set(ranked{b.rank, b})
	}
}

func coldest(dirs []*dir, from []shelf) iter.Seq[*block] { return merge(dirs, from, false) }

func hottest(dirs []*dir, from []shelf) iter.Seq[*block] { return merge(dirs, from, true) }

// merge yields the blocks of some shelves in order. They must not change meanwhile.
func merge(dirs []*dir, from []shelf, descending bool) iter.Seq[*block] {
	type cursor = btree.IterG[ranked]
	start, advance := (*cursor).First, (*cursor).Next
	if descending {
		start, advance = (*cursor).Last, (*cursor).Prev
	}
	return func(yield func(*block) bool) {
		var cursors []*cursor
		for _, d := range dirs {
			for _, s := range from {
				if d.shelves[s].Len() > 0 {
					cursors = append(cursors, new(d.shelves[s].Iter()))
					start(cursors[len(cursors)-1])
				}
			}
		}
		for len(cursors) > 0 {
			next := 0
			for i := 1; i < len(cursors); i++ {
				if cursors[i].Item().colder(cursors[next].Item()) != descending {
					next = i
				}
			}
			if !yield(cursors[next].Item().block) {
				return
			}
			if !advance(cursors[next]) {
				cursors[next] = cursors[len(cursors)-1]
				cursors = cursors[:len(cursors)-1]
			}
		}
	}
}
