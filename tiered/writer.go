package tiered

import (
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/errs"
)

// NewBlock describes a block to be written.
type NewBlock struct {
	ID    BlockID
	Guard Guard
	// Expected is how long the block may get. It steers the choice of a dir;
	// space is taken only as the block grows.
	Expected int64
	// MustFit refuses the block unless some dir could make room for Expected.
	MustFit bool
}

// A Writer makes one block, which nobody sees before Commit. It ends with a
// call of Commit or Abort. After an error it still holds what it held before.
type Writer struct {
	store      *Store
	block      *block
	data, sums *os.File // data is nil while it is lent
	length     int64
	checksums  []byte
}

// Create starts a block. An error that is a *FullError says why it has no room.
func (s *Store) Create(spec NewBlock) (*Writer, error) { return s.create(spec, anyDir) }

func (s *Store) create(spec NewBlock, allowed func(*dir) bool) (*Writer, error) {
	s.mu.Lock()
	d, err := s.place(spec.ID, max(spec.Expected, 1), allowed)
	if err != nil && !spec.MustFit {
		d, err = s.place(spec.ID, 1, allowed)
	}
	if err != nil {
		s.mu.Unlock()
		return nil, err
	}
	w := &Writer{store: s, block: s.newBlock(spec.ID, d, spec.Guard)}
	s.mu.Unlock()

	if w.data, w.sums, err = s.openBoth(w.block, os.O_RDWR|os.O_CREATE|os.O_EXCL); err != nil {
		w.discard()
		return nil, asFull(err)
	}
	return w, nil
}

// Length is how many bytes have been written.
func (w *Writer) Length() int64 { return w.length }

// Reserve makes room for the block to reach the given length.
func (w *Writer) Reserve(length int64) error {
	s, more := w.store, length-w.block.charged
	if more <= 0 {
		return nil
	}
	s.mu.Lock()
	victims, err := s.charge(w.block, more)
	if err == nil {
		s.writing += more
	}
	s.mu.Unlock()
	s.unlink(victims...)
	return err
}

// Write appends data. A caller that has checked data against sums may pass them,
// to save computing them again.
func (w *Writer) Write(data, sums []byte) error {
	if w.data == nil {
		return errs.New(errs.Invalid, "the block's file is lent out")
	}
	length := w.length + int64(len(data))
	if err := w.Reserve(length); err != nil && w.relocate(length) != nil {
		return err
	}
	if err := w.store.writeAt(w.data, data, w.length); err != nil {
		return errors.Join(err, w.data.Truncate(w.length))
	}
	if w.length%crc.Chunk == 0 && int64(len(sums)) == crc.Len(int64(len(data))) {
		w.checksums = append(w.checksums, sums...)
	} else {
		w.checksums = crc.Extend(w.checksums, w.length, data)
	}
	w.length = length
	return nil
}

// relocate moves a block that has outgrown its dir to one with room for length.
func (w *Writer) relocate(length int64) error {
	spec := NewBlock{ID: w.block.id, Guard: w.block.guard, Expected: length, MustFit: true}
	moved, err := w.store.copyOf(spec, w.Contents(), func(d *dir) bool { return d != w.block.dir })
	if err != nil {
		return err
	}
	w.Abort()
	*w = *moved
	return nil
}

// copyOf starts a block with room for spec.Expected and the bytes of source.
func (s *Store) copyOf(spec NewBlock, source *io.SectionReader, allowed func(*dir) bool) (*Writer, error) {
	w, err := s.create(spec, allowed)
	if err != nil {
		return nil, err
	}
	buf := buffers.Get(buffers.Size)
	defer buffers.Put(buf)
	for err = w.Reserve(spec.Expected); err == nil && w.length < source.Size(); {
		piece := buf[:min(int64(len(buf)), source.Size()-w.length)]
		if _, err = source.ReadAt(piece, w.length); err == nil {
			err = w.Write(piece, nil)
		}
	}
	if err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

// Contents reads back the bytes written so far, and verifies them.
func (w *Writer) Contents() *io.SectionReader {
	return io.NewSectionReader(&crc.Stored{Data: w.data, Length: w.length, Sums: bytes.NewReader(w.checksums)}, 0, w.length)
}

// Commit makes the block readable, and an only copy on a disk durable. If it
// fails, the writer is still to be aborted.
//
// A block that is here already is written again when a reply was lost. That
// succeeds, unless the bytes differ.
func (w *Writer) Commit() (Status, error) {
	s := w.store
	if err := w.seal(); err != nil {
		return Status{}, err
	}
	for {
		if status, ok := w.replace(nil); ok {
			return status, nil
		}
		existing, err := s.lease(w.block.id, false)
		if errors.Is(err, errs.BlockMissing) {
			continue
		}
		if err != nil {
			return Status{}, err
		}
		same := existing.hasChecksums(w.checksums)
		existing.Close()
		if !same {
			return Status{}, errs.New(errs.Exists, "block %v is here already, with other bytes", w.block.id)
		}
		if status, ok := w.replace(existing.block); ok {
			return status, nil
		}
	}
}

func (w *Writer) seal() error {
	if w.data == nil || w.length == 0 {
		return errs.New(errs.Invalid, "the block is empty, or its file is lent out")
	}
	s, b := w.store, w.block
	durable := b.guard != Evictable && !b.dir.memory
	if err := s.writeAt(w.sums, w.checksums, headerSize); err != nil {
		return err
	}
	if durable { // all else first, or a power cut could leave a header with nothing behind it
		if err := s.io(errors.Join(w.data.Sync(), w.sums.Sync())); err != nil {
			return asFull(err)
		}
	}
	if err := s.writeHeader(w.sums, header{b.id, w.length, b.guard}); err != nil || !durable {
		return err
	}
	return asFull(s.io(errors.Join(w.sums.Sync(), disk.Sync(b.dir.Path))))
}

// replace puts the sealed block in the index, provided that the whole copy there
// is old. With nil there must be none.
func (w *Writer) replace(old *block) (Status, bool) {
	s, b := w.store, w.block
	s.mu.Lock()
	present := s.blocks[b.id]
	if present != old && (old != nil || present.pages == nil) {
		s.mu.Unlock()
		return Status{}, false
	}
	if present != nil {
		s.leave(present)
	}
	if old != nil && old.guard == Evictable {
		b.guard = Evictable // released meanwhile
	}
	s.writing -= b.charged
	b.dir.used -= b.charged - w.length
	b.charged = w.length
	s.enter(b)
	status := b.status()
	s.mu.Unlock()

	if present != nil {
		s.unlink(present)
	}
	w.closeFiles()
	return status, true
}

// Abort discards the block. After Commit has succeeded it does nothing.
func (w *Writer) Abort() {
	if w.sums != nil {
		w.closeFiles()
		w.discard()
	}
}

func (w *Writer) discard() {
	s, b := w.store, w.block
	s.unlink(b)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.writing -= b.charged
	b.dir.refund(b)
}

// closeFiles has no error to report: what must be durable has been synced.
func (w *Writer) closeFiles() {
	_, _ = w.data.Close(), w.sums.Close()
	w.data, w.sums = nil, nil
}
