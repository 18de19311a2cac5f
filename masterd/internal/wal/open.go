package wal

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Damage is an entry that was written whole and is so no more.
type Damage struct {
	Index  uint64
	File   string
	Offset int64
}

func (d *Damage) Error() string {
	if d.Index == 0 {
		return "the journal is damaged in " + d.File
	}
	return fmt.Sprintf("the journal is damaged at entry %d, byte %d of %s", d.Index, d.Offset, d.File)
}

// Open checks every record in dir, and cuts off a torn write. For damage it returns a
// *Damage and changes nothing.
func Open(dir string, log *slog.Logger) (*Log, error) {
	l, err := Inspect(dir)
	if err == nil && l.untidy {
		log.Warn("cutting off a journal write that a crash has torn; it was never acknowledged", "entry", l.tail().next(), "file", l.tail().Name())
		err = l.tidy()
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Inspect returns, to be read and closed, as much of the log as comes before any error.
func Inspect(dir string) (*Log, error) {
	l := &Log{dir: dir, segmentSize: segmentSize}
	names, err := os.ReadDir(dir)
	if err != nil {
		return l, err
	}
	for _, name := range names {
		number, _ := strings.CutSuffix(name.Name(), ".log")
		first, _ := strconv.ParseUint(number, 10, 64)
		if name.Name() != segmentName(first) {
			continue
		}
		if tail := l.tail(); tail != nil && tail.next() != first {
			return l, &Damage{tail.next(), tail.Name(), tail.end()}
		}
		if err := l.load(first); err != nil {
			return l, err
		}
	}
	return l, nil
}

func (l *Log) load(first uint64) error {
	path := filepath.Join(l.dir, segmentName(first))
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	s := &segment{first: first, bounds: []int64{0}}
	if s.File, err = os.OpenFile(path, os.O_RDWR, 0); err != nil {
		return err
	}
	l.segments = append(l.segments, s)
	for r, ok := parseRecord(data); ok && r.Index == s.next(); r, ok = parseRecord(data) {
		s.bounds, data = append(s.bounds, s.end()+int64(r.size())), data[r.size():]
	}
	if l.untidy = bytes.Count(data, []byte{0}) < len(data); l.untidy && hasLaterWrite(data, s.next()) {
		return &Damage{s.next(), path, s.end()}
	}
	return nil
}
