package tiered

import "slices"

// maxFree takes the emptiest dir.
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

// firstFit fills the dirs in the order in which they were given.
type firstFit struct{}

func (firstFit) Choose([]Vacancy) int { return 0 }

// roundRobin has, for each level, the index of the dir whose turn it is.
type roundRobin map[int]int

func (turn roundRobin) Choose(dirs []Vacancy) int {
	level := dirs[0].Level
	i := max(0, slices.IndexFunc(dirs, func(d Vacancy) bool { return d.Index >= turn[level] }))
	turn[level] = dirs[i].Index + 1
	return i
}
