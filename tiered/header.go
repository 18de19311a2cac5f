package tiered

import (
	"encoding/binary"
	"errors"
	"os"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
)

const (
	headerSize = 32
	magic      = "VRVB"
)

// errBlank is what the header of a block that was never committed parses as.
var errBlank = errors.New("the header is blank")

// header starts a .sum file. The package comment draws it.
type header struct {
	id     BlockID
	length int64
	guard  Guard
	pinned bool
	// backed marks a copy in RAM that was promoted, and left another on a disk.
	backed bool
}

func (h header) encode() [headerSize]byte {
	var b [headerSize]byte
	copy(b[:], magic)
	b[4], b[5] = formatVersion, byte(h.guard)
	if h.pinned {
		b[6] = 1
	}
	if h.backed {
		b[7] = 1
	}
	binary.BigEndian.PutUint64(b[8:], uint64(h.id.Content))
	binary.BigEndian.PutUint32(b[16:], uint32(h.id.Index))
	binary.BigEndian.PutUint64(b[20:], uint64(h.length))
	binary.BigEndian.PutUint32(b[28:], crc.Of(b[:28]))
	return b
}

func parseHeader(b [headerSize]byte) (header, error) {
	if b == [headerSize]byte{} {
		return header{}, errBlank
	}
	h := header{
		id:     BlockID{int64(binary.BigEndian.Uint64(b[8:])), int32(binary.BigEndian.Uint32(b[16:]))},
		length: int64(binary.BigEndian.Uint64(b[20:])),
		guard:  Guard(b[5]),
		pinned: b[6] == 1,
		backed: b[7] == 1,
	}
	if h.encode() != b || h.guard > Indefinitely || h.length <= 0 {
		return header{}, errs.New(errs.Corrupt, "the header is damaged")
	}
	return h, nil
}

func (s *Store) writeHeader(d *dir, sums *os.File, h header) error {
	b := h.encode()
	return s.writeAt(d, sums, b[:], 0)
}

func (s *Store) writeAt(d *dir, file *os.File, p []byte, off int64) error {
	_, err := file.WriteAt(p, off)
	return s.wrote(d, err)
}
