package tiered

import (
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
)

// NewBlock describes a block to be written.
type NewBlock struct {
	ID        BlockID
	Guard     Guard
	Pinned    bool
	Placement Placement
	// Expected is how long the block is likely to get. It steers the choice of a
	// dir; space is taken only as the block grows.
	Expected int64
	// MustFit refuses the block unless some dir could make room for that many bytes.
	MustFit int64
}

// A Writer makes one block, which nobody sees before Commit. It ends with a
// call of Commit or Abort. After an error it still holds what it held before.
type Writer struct {
	store      *Store
	block      *block   // nil once ended
	data, sums *os.File // data is nil while it is lent
	lent       *os.File // for reading, meanwhile
	length     int64
	checksums  []byte

	tiers       [][]*dir // that the block may be in, the best first
	relocations int
}

// Create starts a block. An error that is a *FullError says why it has no room.
func (s *Store) Create(spec NewBlock) (*Writer, error) {
	r := request{tiers: s.preference(spec.Placement), bytes: max(spec.Expected, 1)}
	for attempt := 0; ; attempt++ {
		s.makeRoom(r)
		w, err := s.start(spec, r)
		if err != nil {
			return nil, err
		}
		d := w.block.dir
		s.markBusy(d)
		if err = w.openFiles(); err == nil {
			return w, nil
		}
		if w.Abort(); s.takesBlocks(d) || attempt == len(s.dirs) {
			return nil, err
		}
	}
}

func (s *Store) start(spec NewBlock, r request) (*Writer, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if whole := (request{tiers: r.tiers, bytes: spec.MustFit}); whole.bytes > 0 && !s.couldHold(whole) {
		return nil, s.full(spec.ID, whole)
	}
	p, ok := s.place(r)
	if !ok {
		r.bytes = 1
		if p, ok = s.place(r); !ok {
			return nil, s.full(spec.ID, r)
		}
	}
	w := s.newWriter(&Entry{id: spec.ID, guard: spec.Guard, pinned: spec.Pinned}, plan{dir: p.dir}, 0)
	w.tiers = r.tiers
	return w, nil
}

// newWriter carries out a plan for a copy with no files yet. It needs the mutex.
func (s *Store) newWriter(e *Entry, p plan, length int64) *Writer {
	w := &Writer{store: s, block: s.newBlock(e, p.dir)}
	s.charge(p, w.block, length)
	s.writing += length
	return w
}

func (w *Writer) openFiles() (err error) {
	w.data, w.sums, err = w.store.openBoth(w.block, os.O_RDWR|os.O_CREATE|os.O_EXCL)
	return err
}

// Length is how many bytes have been written.
func (w *Writer) Length() int64 { return w.length }

// Write appends data. A caller that has checked data against sums may pass them,
// to save computing them again.
func (w *Writer) Write(data, sums []byte) error {
	if w.data == nil {
		return errs.New(errs.Invalid, "the block's file is lent out")
	}
	return w.persevere(w.length+int64(len(data)), func() error { return w.append(data, sums) })
}

func (w *Writer) append(data, sums []byte) error {
	if err := w.store.writeAt(w.block.dir, w.data, data, w.length); err != nil {
		return errors.Join(err, w.data.Truncate(w.length))
	}
	if w.length%crc.Chunk == 0 && int64(len(sums)) == crc.Len(int64(len(data))) {
		w.checksums = append(w.checksums, sums...)
	} else {
		w.checksums = crc.Extend(w.checksums, w.length, data)
	}
	w.length += int64(len(data))
	return nil
}

var errGaveWay = errs.New(errs.Unavailable, "the move was called off")

// copyFrom writes a new copy, for which there is room, for as long as it may go on.
func (w *Writer) copyFrom(source *io.SectionReader, goOn func() bool) error {
	buf := buffers.Get(buffers.Size)
	defer buffers.Put(buf)
	err := w.openFiles()
	for err == nil && w.length < source.Size() {
		if !goOn() {
			return errGaveWay
		}
		piece := buf[:min(int64(len(buf)), source.Size()-w.length)]
		if _, err = source.ReadAt(piece, w.length); err == nil {
			err = w.append(piece, nil)
		}
	}
	return err
}

// Contents reads back the bytes written so far, and verifies them.
func (w *Writer) Contents() *io.SectionReader {
	return io.NewSectionReader(&crc.Stored{Data: w.data, Length: w.length, Sums: bytes.NewReader(w.checksums)}, 0, w.length)
}

// Abort discards the block. After Commit has succeeded it does nothing.
func (w *Writer) Abort() {
	s, b := w.store, w.block
	if b == nil {
		return
	}
	w.closeFiles()
	s.unlink(b)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.writing -= b.charged
	b.dir.refund(b)
}

// closeFiles ends the writer. It has no error to report: what must be durable
// has been synced.
func (w *Writer) closeFiles() {
	_, _, _ = w.data.Close(), w.sums.Close(), w.lent.Close()
	w.block, w.data, w.sums, w.lent = nil, nil, nil, nil
}
