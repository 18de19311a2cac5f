package state

import (
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/cockroachdb/pebble/v2"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/masterd/internal/record"
)

// Checkpoint makes a copy of the database, of hard links, in the new folder dir.
// It holds at least what was applied before the call.
func (s *State) Checkpoint(dir string) error {
	if err := s.db.Flush(); err != nil {
		return err
	}
	return s.db.Checkpoint(dir)
}

// Export writes the checkpoint in dir as a key stream.
func Export(dir string, to io.Writer, log *slog.Logger) (err error) {
	options := newOptions(log)
	options.ReadOnly = true
	db, err := pebble.Open(dir, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	return writeStream(to, func(visit visitor) error { return eachKey(db, visit) })
}

// Import replaces the database's content with a key stream. The progress goes
// first and comes back last, so a database left half imported has applied nothing.
func (s *State) Import(from io.Reader) error {
	s.structure.Lock()
	defer s.structure.Unlock()
	s.dirs.clear()
	keys := s.db.NewBatch()
	defer keys.Close()
	if err := keys.DeleteRange([]byte{0}, []byte{0xff}, nil); err != nil {
		return err
	}
	progress := new(record.Progress)
	err := readStream(from, func(key, value []byte) error {
		if key[0] == progressKey {
			return decode(key, value, progress)
		}
		if err := keys.Set(key, value, nil); err != nil || keys.Len() < 1<<20 {
			return err
		}
		defer keys.Reset()
		return keys.Commit(pebble.NoSync)
	})
	if err != nil {
		return fmt.Errorf("read a snapshot: %w", err)
	}
	progress.ImportedIndex = new(progress.AppliedIndex)
	if err := errors.Join(keys.Set([]byte{progressKey}, codec.Append(nil, progress), nil), keys.Commit(pebble.NoSync), s.db.Flush()); err != nil {
		return err
	}
	return s.loadProgress()
}
