package main

import (
	"iter"

	"github.com/varvefs/varve/tiered"
)

// smallFirst takes small blocks for the hottest, since each saves a request to
// the under-store for the least space. A block that a read brings in grows after
// it is added, so every event counts.
type smallFirst struct{}

func (smallFirst) Note(e *tiered.Entry, _ tiered.Event) { e.SetRank(-float64(e.Length())) }

// lastDir fills a tier from its last dir backwards.
type lastDir struct{}

func (lastDir) Choose(dirs []tiered.Vacancy) int { return len(dirs) - 1 }

// spareHeads evicts the first block of a file only when no other is left.
type spareHeads struct{}

func (spareHeads) Victims(dirs []tiered.Stock) iter.Seq[*tiered.Entry] {
	return func(yield func(*tiered.Entry) bool) {
		for _, heads := range []bool{false, true} {
			for _, dir := range dirs {
				for e := range dir.Coldest() {
					if (e.ID().Index == 0) == heads && !yield(e) {
						return
					}
				}
			}
		}
	}
}
