package wal

import (
	"errors"
	"fmt"
	"slices"
	"sort"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/internal/disk"
)

// segmentSize is small because a segment is written once before it is used.
const segmentSize = 8 << 20

// A Log is a raft.MonotonicLogStore. After a write has failed it takes the next.
type Log struct {
	dir         string
	segmentSize int64

	// writing is held for each change, and mu only while readers are shown it.
	writing sync.Mutex
	untidy  bool // there may be bytes beyond the last record
	buf     []byte

	mu       sync.RWMutex
	segments []*segment
	dropped  uint64 // the entries up to this one count as deleted
}

func (l *Log) tail() *segment {
	if len(l.segments) == 0 {
		return nil
	}
	return l.segments[len(l.segments)-1]
}

// Span returns the first and the last index, or zeros.
func (l *Log) Span() (first, last uint64) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if len(l.segments) == 0 || l.segments[0].first == l.tail().next() {
		return 0, 0
	}
	return max(l.segments[0].first, l.dropped+1), l.tail().next() - 1
}

// Fitting returns how many of the last entries are in the segments that some bytes can hold.
func (l *Log) Fitting(bytes int64) (entries uint64) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, s := range slices.Backward(l.segments) {
		if bytes -= s.end(); bytes < 0 {
			break
		}
		entries += s.next() - s.first
	}
	return entries
}

// FirstIndex implements raft.LogStore.
func (l *Log) FirstIndex() (uint64, error) {
	first, _ := l.Span()
	return first, nil
}

// LastIndex implements raft.LogStore.
func (l *Log) LastIndex() (uint64, error) {
	_, last := l.Span()
	return last, nil
}

// IsMonotonic implements raft.MonotonicLogStore.
func (l *Log) IsMonotonic() bool { return true }

// GetLog implements raft.LogStore. It returns a *Damage for bad bytes.
func (l *Log) GetLog(index uint64, entry *raft.Log) error {
	l.mu.RLock()
	defer l.mu.RUnlock()
	at := sort.Search(len(l.segments), func(i int) bool { return l.segments[i].next() > index })
	if at == len(l.segments) || index < l.segments[at].first || index <= l.dropped {
		return raft.ErrLogNotFound
	}
	s := l.segments[at]
	bounds := s.bounds[index-s.first:]
	data := make([]byte, bounds[1]-bounds[0])
	_, err := s.ReadAt(data, bounds[0])
	r, ok := parseRecord(data)
	if !ok || r.Index != index {
		return errors.Join(&Damage{index, s.Name(), bounds[0]}, err)
	}
	*entry = r.Log
	return nil
}

// StoreLog implements raft.LogStore.
func (l *Log) StoreLog(entry *raft.Log) error { return l.StoreLogs([]*raft.Log{entry}) }

// StoreLogs implements raft.LogStore, with one sync.
func (l *Log) StoreLogs(entries []*raft.Log) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	first := entries[0].Index
	s, err := l.segmentFor(first)
	if err != nil {
		return err
	}
	buf, bounds := l.buf[:0], s.bounds
	for _, entry := range entries {
		buf = appendRecord(buf, entry, first)
		bounds = append(bounds, s.end()+int64(len(buf)))
	}
	if cap(buf) <= 1<<20 {
		l.buf = buf
	}
	if _, err = s.WriteAt(buf, s.end()); err == nil {
		err = disk.SyncData(s.File)
	}
	if l.untidy = err != nil; err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	s.bounds = bounds
	return nil
}

// segmentFor returns the segment that the given index is to be appended to.
func (l *Log) segmentFor(index uint64) (*segment, error) {
	if err := l.tidy(); err != nil {
		return nil, err
	}
	s := l.tail()
	switch _, last := l.Span(); {
	case s != nil && s.next() == index && s.end() < l.segmentSize:
		return s, nil
	case last != 0 && last+1 != index:
		return nil, fmt.Errorf("entry %d cannot follow entry %d", index, last)
	case last == 0:
		if err := l.cutFrom(0); err != nil {
			return nil, err
		}
	}
	s, err := createSegment(l.dir, index, l.segmentSize)
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.segments = append(l.segments, s)
	return s, nil
}

func (l *Log) tidy() (err error) {
	if l.untidy {
		err = l.tail().trim(l.segmentSize)
		l.untidy = err != nil
	}
	return err
}

// DeleteRange implements raft.LogStore, for a range at either end. Entries that were
// deleted from the start may be back after a restart.
func (l *Log) DeleteRange(from, to uint64) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	switch first, last := l.Span(); {
	case from > last || to < first:
		return nil
	case from <= first && to >= last:
		return l.cutFrom(0)
	case to >= last:
		return l.cutFrom(from)
	case from <= first:
		return l.dropUpTo(to)
	default:
		return fmt.Errorf("entries %d to %d are in the middle of the log", from, to)
	}
}

// cutFrom works back from the end, so that a crash leaves no gap.
func (l *Log) cutFrom(index uint64) error {
	for s := l.tail(); s != nil && s.first >= index; s = l.tail() {
		l.mu.Lock()
		l.segments, l.untidy = l.segments[:len(l.segments)-1], false
		l.mu.Unlock()
		if err := s.remove(); err != nil {
			return err
		}
	}
	l.mu.Lock()
	if s := l.tail(); s != nil {
		s.bounds, l.untidy = s.bounds[:index-s.first+1], true
	} else {
		l.dropped = 0
	}
	l.mu.Unlock()
	return l.tidy()
}

func (l *Log) dropUpTo(index uint64) error {
	l.mu.Lock()
	l.dropped = index
	l.mu.Unlock()
	for s := l.segments[0]; s.next() <= index+1; s = l.segments[0] {
		l.mu.Lock()
		l.segments = slices.Delete(l.segments, 0, 1)
		l.mu.Unlock()
		if err := s.remove(); err != nil {
			return err
		}
	}
	return nil
}

// Close closes the files.
func (l *Log) Close() (err error) {
	for _, s := range l.segments {
		err = errors.Join(err, s.Close())
	}
	return err
}
