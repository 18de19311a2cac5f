package state

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/cockroachdb/pebble/v2"
	"github.com/golang/snappy"

	"github.com/varvefs/varve/internal/codec"
)

// A key stream is the portable form of the database. Inside snappy's framing,
// which has checksums, it is this line, then each key and each value with its
// length before it as a uvarint, then an empty key.
const streamHeader = "varve-keys 1\n"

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
	keys, err := db.NewIter(nil)
	if err != nil {
		return err
	}
	out := snappy.NewBufferedWriter(to) // which keeps its first error for Close
	_, _ = io.WriteString(out, streamHeader)
	var pair []byte
	for ok := keys.First(); ok; ok = keys.Next() {
		pair = appendField(appendField(pair[:0], keys.Key()), keys.Value())
		_, _ = out.Write(pair)
	}
	if err := keys.Close(); err != nil {
		return err
	}
	_, _ = out.Write(appendField(nil, nil))
	return out.Close()
}

func appendField(dst, field []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(field))), field...)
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
	var progress []byte
	err := readStream(from, func(key, value []byte) error {
		if key[0] == progressKey {
			progress = value
			return nil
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
	if err := errors.Join(keys.Set([]byte{progressKey}, progress, nil), keys.Commit(pebble.NoSync), s.db.Flush()); err != nil {
		return err
	}
	return s.loadProgress()
}

func readStream(from io.Reader, each func(key, value []byte) error) error {
	in := bufio.NewReader(snappy.NewReader(from))
	header := make([]byte, len(streamHeader))
	if _, err := io.ReadFull(in, header); err != nil {
		return err
	}
	if string(header) != streamHeader {
		return fmt.Errorf("it starts with %q, and this release reads only %q", header, streamHeader)
	}
	for {
		key, err := readField(in)
		if err != nil || len(key) == 0 {
			return err
		}
		value, err := readField(in)
		if err == nil {
			err = each(key, value)
		}
		if err != nil {
			return err
		}
	}
}

func readField(in *bufio.Reader) ([]byte, error) {
	n, err := binary.ReadUvarint(in)
	if err == nil && n > codec.MaxSize {
		return nil, fmt.Errorf("a field claims %d bytes", n)
	}
	var field []byte
	if err == nil {
		field = make([]byte, n)
		_, err = io.ReadFull(in, field)
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return field, err
}
