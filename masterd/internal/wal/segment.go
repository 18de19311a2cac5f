package wal

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/varvefs/varve/internal/disk"
)

// A segment is one file of the log.
type segment struct {
	*os.File
	first uint64
	// bounds has the offset of each record, and then the end of the last.
	bounds []int64
}

func segmentName(first uint64) string { return fmt.Sprintf("%020d.log", first) }

// next is the index of the record that would follow.
func (s *segment) next() uint64 { return s.first + uint64(len(s.bounds)) - 1 }

func (s *segment) end() int64 { return s.bounds[len(s.bounds)-1] }

func createSegment(dir string, first uint64, size int64) (*segment, error) {
	file, err := os.OpenFile(filepath.Join(dir, segmentName(first)), os.O_CREATE|os.O_TRUNC|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	s := &segment{File: file, first: first, bounds: []int64{0}}
	if err := errors.Join(s.fill(size), disk.Sync(dir)); err != nil {
		return nil, errors.Join(err, s.remove())
	}
	return s, nil
}

// fill writes zeros up to size. Space that is only reserved would do, but then each sync
// must also record which blocks now hold data, and takes twice as long.
func (s *segment) fill(size int64) error {
	// In small writes, or the kernel caches the file in large pages and every commit
	// dirties a whole one.
	zeros := make([]byte, 16<<10)
	for at := s.end(); at < size; at += int64(len(zeros)) {
		if _, err := s.WriteAt(zeros[:min(int64(len(zeros)), size-at)], at); err != nil {
			return err
		}
	}
	return s.Sync()
}

// trim drops whatever lies beyond the records. It truncates first, because a crash
// among the zeros would leave records after a gap, which is what damage looks like.
func (s *segment) trim(size int64) error {
	if err := errors.Join(s.Truncate(s.end()), s.Sync()); err != nil {
		return err
	}
	_ = s.fill(size) // without zeros, commits are only slower
	return nil
}

func (s *segment) remove() error {
	return errors.Join(s.Close(), os.Remove(s.Name()), disk.Sync(filepath.Dir(s.Name())))
}
