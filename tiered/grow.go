package tiered

import "github.com/varvefs/varve/internal/errs"

// maxRelocations is how often a growing block is copied to another dir only
// because that has colder blocks to evict than its own.
const maxRelocations = 2

var errOutgrown = errs.New(errs.Full, "the block has outgrown its dir, and cannot move while its file is lent out")

// Reserve makes room for the block to reach the given length. A block that has
// outgrown its dir goes to another with room, rather than evict.
func (w *Writer) Reserve(length int64) (err error) {
	for range len(w.store.dirs) + 1 {
		var tried *dir
		if tried, err = w.grow(length); tried == nil || w.store.takesBlocks(tried) {
			break
		}
	}
	return err
}

// grow returns, with an error, the dir that the block failed to go to, if any.
func (w *Writer) grow(length int64) (tried *dir, _ error) {
	s, b := w.store, w.block
	s.markBusy(b.dir)
	r := request{tiers: w.tiers, bytes: length, growing: b}
	if length > b.charged {
		s.makeRoom(r)
	}

	s.mu.Lock()
	if length <= b.charged && b.dir.takesBlocks() {
		s.mu.Unlock()
		return nil, nil
	}
	p, err := w.planGrowth(r)
	var moved *Writer
	switch {
	case err != nil:
	case p.dir == b.dir:
		s.writing += length - b.charged
		s.charge(p, b, length)
	default:
		moved = s.newWriter(b.Entry, p, length)
	}
	s.mu.Unlock()
	if err != nil {
		return nil, err
	}
	if s.unlink(p.victims...); moved == nil {
		return nil, nil
	}
	if err := moved.copyFrom(w.Contents(), func() bool { return true }); err != nil {
		moved.Abort()
		return p.dir, err
	}
	w.Abort()
	moved.tiers, moved.relocations = w.tiers, w.relocations+1
	*w = *moved
	return nil, nil
}

// planGrowth needs the mutex.
func (w *Writer) planGrowth(r request) (plan, error) {
	s, b := w.store, w.block
	if w.relocations >= maxRelocations && !r.hasVacancy() {
		if p, ok := s.place(request{tiers: [][]*dir{{b.dir}}, bytes: r.bytes, growing: b}); ok {
			return p, nil
		}
	}
	switch p, ok := s.place(r); {
	case !ok:
		return p, s.full(b.id, r)
	case p.dir != b.dir && w.data == nil:
		return p, errOutgrown
	default:
		return p, nil
	}
}

// persevere reserves room and takes a step. If the dir fails or fills up in that
// step, it does both again in another.
func (w *Writer) persevere(length int64, step func() error) (err error) {
	for range len(w.store.dirs) + 1 {
		if err = w.Reserve(length); err != nil {
			return err
		}
		if err = step(); err == nil || w.store.takesBlocks(w.block.dir) {
			return err
		}
	}
	return err
}
