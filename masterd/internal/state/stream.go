package state

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/golang/snappy"

	"github.com/varvefs/varve/internal/codec"
)

// A key stream is the portable form of the database. Inside snappy's framing,
// which has checksums, it is this line, then each key and each value with its
// length before it as a uvarint, then an empty key.
const (
	streamKind   = "varve-keys "
	streamHeader = streamKind + "1\n"
)

// A visitor is given keys and values that it must not keep.
type visitor func(key, value []byte) error

// writeStream writes what source shows its visitor.
func writeStream(to io.Writer, source func(visitor) error) error {
	out := snappy.NewBufferedWriter(to)
	_, _ = io.WriteString(out, streamHeader) // it keeps its first error
	var pair []byte
	if err := source(func(key, value []byte) error {
		pair = appendField(appendField(pair[:0], key), value)
		_, err := out.Write(pair)
		return err
	}); err != nil {
		return err
	}
	_, _ = out.Write(appendField(nil, nil))
	return out.Close()
}

func appendField(dst, field []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(field))), field...)
}

// eachKey shows all of a database, as it is at one moment.
func eachKey(db *pebble.DB, visit visitor) error {
	keys, err := db.NewIter(nil)
	if err != nil {
		return err
	}
	for ok := keys.First(); ok && err == nil; ok = keys.Next() {
		err = visit(keys.Key(), keys.Value())
	}
	return errors.Join(err, keys.Close())
}

func readStream(from io.Reader, visit visitor) error {
	in := bufio.NewReader(snappy.NewReader(from))
	if err := checkHeader(in); err != nil {
		return err
	}
	for {
		key, err := readField(in)
		if err != nil || len(key) == 0 {
			return err
		}
		value, err := readField(in)
		if err == nil {
			err = visit(key, value)
		}
		if err != nil {
			return err
		}
	}
}

func checkHeader(in *bufio.Reader) error {
	line, err := in.ReadSlice('\n')
	number, ours := strings.CutPrefix(strings.TrimSpace(string(line)), streamKind)
	switch version, _ := strconv.Atoi(number); {
	case string(line) == streamHeader:
		return nil
	case ours && version > 1:
		return fmt.Errorf("it has format %d, and this release reads up to 1; use a newer Varve", version)
	case err == nil || errors.Is(err, io.EOF) || errors.Is(err, bufio.ErrBufferFull) || errors.Is(err, snappy.ErrCorrupt) || errors.Is(err, snappy.ErrUnsupported):
		return errors.New("it is damaged or cut short, or is not Varve's (Alluxio's cannot be read)")
	default:
		return err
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
	if errors.Is(err, io.EOF) || errors.Is(err, snappy.ErrCorrupt) {
		err = errors.New("it is damaged or cut short")
	}
	return field, err
}
