package tiered

import (
	"cmp"
	"iter"
	"slices"
)

// coldestFirst follows the annotator across the dirs of a tier.
type coldestFirst struct{}

func (coldestFirst) Victims(stocks []Stock) iter.Seq[*Entry] {
	dirs := make([]*dir, len(stocks))
	for i, stock := range stocks {
		dirs[i] = stock.dir
	}
	return entries(coldest(dirs, stocks[0].from))
}

// dirByDir takes whatever the first dir has before it looks at the second.
type dirByDir struct{}

func (dirByDir) Victims(stocks []Stock) iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for _, stock := range stocks {
			for e := range stock.Coldest() {
				if !yield(e) {
					return
				}
			}
		}
	}
}

// emptiestDirFirst evicts from the dir with the most room, and turns to another
// only when that has nothing more to give.
type emptiestDirFirst struct{}

func (emptiestDirFirst) Victims(stocks []Stock) iter.Seq[*Entry] {
	slices.SortStableFunc(stocks, func(a, b Stock) int { return cmp.Compare(b.Free, a.Free) })
	return dirByDir{}.Victims(stocks)
}
