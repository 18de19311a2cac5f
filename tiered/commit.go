package tiered

import (
	"errors"

	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/errs"
)

// Commit makes the block readable, and an only copy on a disk durable. If it
// fails, the writer is still to be aborted.
//
// A block that is here already is written again when a reply was lost. That
// succeeds, unless the bytes differ.
func (w *Writer) Commit() (status Status, err error) {
	if w.data == nil || w.length == 0 {
		return status, errs.New(errs.Invalid, "the block is empty, or its file is lent out")
	}
	step := func() error {
		stored, err := w.seal()
		if err == nil {
			status, err = w.publish(stored)
		}
		return err
	}
	// A block that is all there need not leave a dir only because that is full.
	if d := w.block.dir; !d.failed.Load() {
		if err = step(); err == nil || w.store.takesBlocks(d) {
			return status, err
		}
	}
	err = w.persevere(w.length, step)
	return status, err
}

// seal writes the checksums and the header, and returns the header.
func (w *Writer) seal() (header, error) {
	s, d := w.store, w.block.dir
	s.mu.Lock()
	h := w.block.header()
	s.mu.Unlock()
	h.length = w.length
	durable := h.guard != Evictable && !d.memory
	if err := s.writeAt(d, w.sums, w.checksums, headerSize); err != nil {
		return h, err
	}
	if durable { // all else first, or a power cut could leave a header with nothing behind it
		if err := s.wrote(d, errors.Join(w.data.Sync(), w.sums.Sync())); err != nil {
			return h, err
		}
	}
	if err := s.writeHeader(d, w.sums, h); err != nil || !durable {
		return h, err
	}
	return h, s.wrote(d, errors.Join(w.sums.Sync(), disk.Sync(d.Path)))
}

func (w *Writer) publish(stored header) (Status, error) {
	var twin *block
	for {
		if status, done, err := w.replace(twin, stored); done {
			return status, err
		}
		existing, err := w.store.Lease(w.block.id)
		if twin = nil; errors.Is(err, errs.BlockMissing) {
			continue
		}
		if err != nil {
			return Status{}, err
		}
		same := existing.hasChecksums(w.checksums)
		if existing.Close(); !same {
			return Status{}, errs.New(errs.Exists, "block %v is here already, with other bytes", w.block.id)
		}
		twin = existing.block
	}
}

// outranks reports whether the copy that is here must not give way to a new one: it is
// safer, or is being made so. It needs the mutex.
func (s *Store) outranks(twin, b *block) bool {
	return b.dir.memory && (twin.backed || s.onlyOnDisk(twin)) || b.guard == Evictable && (twin.guard != Evictable || twin.pinned || twin.moving)
}

// replace puts the sealed block in the index, provided that the whole copy there
// is twin. With nil there must be none.
func (w *Writer) replace(twin *block, stored header) (_ Status, done bool, _ error) {
	s, b := w.store, w.block
	s.mu.Lock()
	switch {
	case b.dir.failed.Load():
		s.mu.Unlock()
		return Status{}, true, errs.New(errs.Unavailable, "the dir %s has failed", b.dir.Path)
	case s.whole(b.id) != twin:
		s.mu.Unlock()
		return Status{}, false, nil
	case twin != nil && s.outranks(twin, b):
		status := twin.status()
		s.mu.Unlock()
		w.Abort()
		return status, true, nil
	case twin != nil: // which may have been released or pinned meanwhile
		if b.pinned = twin.pinned; twin.guard == Evictable {
			b.guard = Evictable
		}
	}
	gone := s.dropAll(b.id)
	s.writing -= b.charged
	s.charge(plan{}, b, w.length)
	s.enter(b)
	status := b.status()
	s.mu.Unlock()

	w.closeFiles()
	if twin != nil {
		_ = s.restamp(b, stored)
	}
	s.unlink(gone...)
	return status, true, nil
}
