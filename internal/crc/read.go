package crc

import (
	"errors"
	"io"
	"sync"

	"github.com/varvefs/varve/internal/errs"
)

// A Stored block is a file of bytes and a file of their checksums.
type Stored struct {
	Data   io.ReaderAt
	Length int64
	Sums   io.ReaderAt
	// SumsOffset is where in Sums the first checksum is.
	SumsOffset int64
}

// scratch holds the checksums of one step of ReadAt and a chunk of which the
// caller wants only a part.
type scratch struct {
	sums  [verifyStep / Chunk * Size]byte
	chunk [Chunk]byte
}

// verifyStep is small enough that the bytes are still in the CPU's cache when
// they are checked.
const verifyStep = 256 << 10

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// ReadAt fills p with verified bytes from a range that lies within the block.
// Bytes that do not match, and a file that is too short, are Corrupt.
func (s *Stored) ReadAt(p []byte, off int64) (int, error) {
	buf := scratches.Get().(*scratch)
	defer scratches.Put(buf)
	for done := 0; done < len(p); {
		rest, at := p[done:], off+int64(done)
		if whole := min(len(rest), verifyStep) / Chunk * Chunk; at%Chunk == 0 && whole > 0 {
			if err := s.readChunks(rest[:whole], at, buf); err != nil {
				return done, err
			}
			done += whole
			continue
		}
		start, end := Widen(at, at+1, s.Length)
		if err := s.readChunks(buf.chunk[:end-start], start, buf); err != nil {
			return done, err
		}
		done += copy(rest, buf.chunk[at-start:end-start])
	}
	return len(p), nil
}

func (s *Stored) readChunks(p []byte, off int64, buf *scratch) error {
	sums := buf.sums[:Len(int64(len(p)))]
	if err := s.ReadSums(sums, off); err != nil {
		return err
	}
	if err := ReadFull(s.Data, p, off); err != nil {
		return err
	}
	return Verify(p, sums)
}

// ReadSums fills sums with the checksums from the chunk that starts at off.
func (s *Stored) ReadSums(sums []byte, off int64) error {
	return ReadFull(s.Sums, sums, s.SumsOffset+Len(off))
}

// ReadFull reads a range that a block's file must hold, so its end is Corrupt.
func ReadFull(file io.ReaderAt, p []byte, off int64) error {
	n, err := file.ReadAt(p, off)
	switch {
	case n == len(p):
		return nil
	case errors.Is(err, io.EOF):
		return errs.New(errs.Corrupt, "the block's file is cut short")
	default:
		return err
	}
}
