package tiered

import "time"

// visitSeconds is how long one reader's accesses to a block count as one.
const visitSeconds = 10

// Use tells the annotator of an access by a user, and holds up the background
// moves. The number should be the same for all accesses through one open file,
// and differ for others.
func (l *Lease) Use(reader uint32) {
	s, e := l.store, l.block.Entry
	l.reader.Store(&reader)
	s.markBusy(l.block.dir)
	now := uint32(time.Since(s.opened).Seconds()) + visitSeconds // so that 0 is long ago
	s.mu.Lock()
	defer s.mu.Unlock()
	if e.copy == nil {
		return
	}
	event := ReadOn
	if reader != e.reader || now-e.countedAt >= visitSeconds {
		if !e.unread {
			event = Read
		}
		e.reader, e.countedAt, e.unread = reader, now, false
	}
	s.annotator.Note(e, event)
}

// Touch repeats the last Use.
func (l *Lease) Touch() {
	if reader := l.reader.Load(); reader != nil {
		l.Use(*reader)
	}
}

// markBusy does nothing for the store's own leases.
func (l *Lease) markBusy() {
	if l.reader.Load() != nil {
		l.store.markBusy(l.block.dir)
	}
}
