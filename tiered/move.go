package tiered

import (
	"io"
	"os"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/failpoint"
)

var errNoRoom = errs.New(errs.Full, "there is no room to move the block to")

// claimed calls do with b claimed, unless b is in use.
func (s *Store) claimed(b *block, do func() bool) bool {
	s.mu.Lock()
	ok := b.unused()
	if ok {
		b.moving = true
	}
	s.mu.Unlock()
	if !ok {
		return false
	}
	defer s.unclaim(b)
	return do()
}

func (s *Store) unclaim(b *block) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b.moving = false
}

// move copies a claimed block to where choose finds room, verifying it on the
// way, and then drops the old copy. Readers keep the one that they have. If it
// fails the block stays where it was; after a crash, Open keeps one copy.
func (s *Store) move(j job, b *block, r request, choose planner) error {
	s.mu.Lock()
	if b.copy != b {
		s.mu.Unlock()
		return errs.BlockMissing
	}
	busy := only(r.tiers, func(d *dir) bool { return d.takesBlocks() && !j.mayUse(d) })
	r.bytes, r.tiers = b.charged, only(r.tiers, j.mayUse)
	p, ok := choose(r)
	if !ok {
		s.mu.Unlock()
		if len(busy) > 0 { // which is no reason to evict
			return errGaveWay
		}
		return errNoRoom
	}
	w := s.newWriter(b.Entry, p, r.bytes)
	s.inTransit += r.bytes
	b.leases++
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.inTransit -= r.bytes
	}()

	defer w.Abort()
	s.unlink(p.victims...)
	l, err := s.openLease(b, r.bytes, os.O_RDONLY)
	if err != nil {
		return err
	}
	defer l.Close()
	if err := w.copyFrom(io.NewSectionReader(l, 0, r.bytes), j.pace(b.dir, p.dir)); err != nil {
		return err
	}
	failpoint.Reach("copied")
	stored, err := w.seal()
	if err != nil {
		return err
	}
	failpoint.Reach("sealed")
	return w.succeed(b, stored)
}

// succeed puts a sealed copy in the place of old.
func (w *Writer) succeed(old *block, stored header) error {
	s, b := w.store, w.block
	s.mu.Lock()
	if old.copy != old || b.dir.failed.Load() {
		s.mu.Unlock()
		return errs.New(errs.BlockMissing, "the block was removed while it moved, or its new dir failed")
	}
	s.writing -= b.charged
	var gone []*block
	if backing := s.backing[b.Entry]; backing != nil && !b.dir.memory {
		s.drop(backing)
		gone = append(gone, backing)
	}
	if s.onlyOnDisk(old) && b.dir.memory && !old.dir.failed.Load() {
		s.backing[b.Entry], b.backed = old, true
	} else {
		if b.dir.memory && (s.onlyOnDisk(old) || old.dir.stranded[old]) {
			b.dir.stranded[b] = true
		}
		s.retire(old)
		gone = append(gone, old)
	}
	s.serve(b)
	s.moves++
	s.mu.Unlock()

	w.closeFiles()
	_ = s.restamp(b, stored)
	s.unlink(gone...)
	return nil
}

// onlyOnDisk reports whether b is an only copy that would outlast a power cut.
// No move may change that. It needs the mutex.
func (s *Store) onlyOnDisk(b *block) bool { return s.guarded(b.Entry) && !b.dir.memory }
