package tiered

// lru ranks a block by when it was last read or written.
type lru struct{ clock float64 }

func (l *lru) Note(e *Entry, event Event) {
	if event != Removed {
		l.clock++
		e.SetRank(l.clock)
	}
}
