package tiered

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/varvefs/varve/internal/errs"
)

// recover rebuilds the index from the files. It trusts a block whose header and
// length are right; the bytes are checked as they are read.
func (s *Store) recover() error {
	var found []*block
	for _, d := range s.dirs {
		if err := eachFile(d.Path, func(path string, n name) error {
			b, err := s.recoverFile(d, path, n)
			if b != nil {
				found = append(found, b)
			}
			return err
		}); err != nil {
			return fmt.Errorf("recover the blocks of %s: %w", d.Path, err)
		}
	}
	// The order of writing is all that is left of how hot the blocks were.
	slices.SortFunc(found, func(a, b *block) int { return cmp.Compare(a.serial, b.serial) })
	for _, b := range found {
		b.dir.used, b.dir.blocks = b.dir.used+b.charged, b.dir.blocks+1
		s.recoverBlock(b)
	}
	for _, d := range s.dirs {
		s.shrink(d)
	}
	return nil
}

// recoverFile returns nil unless the file has the bytes of a committed block.
func (s *Store) recoverFile(d *dir, path string, n name) (*block, error) {
	s.lastSerial = max(s.lastSerial, n.serial)
	b := &block{Entry: &Entry{id: n.id}, serial: n.serial, dir: d}
	if n.suffix == sumSuffix {
		if _, err := os.Lstat(b.path()); errors.Is(err, fs.ErrNotExist) {
			s.unlink(b)
		}
	}
	if n.suffix != "" {
		return nil, nil
	}
	info, err := os.Lstat(path)
	if err != nil {
		return nil, err
	}
	h, err := readHeader(path + sumSuffix)
	if err == nil && (h.id != n.id || h.length != info.Size()) {
		err = errs.New(errs.Corrupt, "the file has %d bytes, and its header describes %d of block %v", info.Size(), h.length, h.id)
		if h.guard == Evictable {
			s.bad++
			s.config.Log.Warn("dropped a bad copy of a block", "file", path, "cause", err)
			err = errBlank
		}
	}
	switch {
	case errors.Is(err, errBlank):
		s.unlink(b)
		return nil, nil
	case errors.Is(err, errs.Corrupt) || errors.Is(err, fs.ErrNotExist):
		s.bad++
		s.setAside(path, err)
		return nil, nil
	case err != nil:
		return nil, err
	}
	b.charged, b.guard, b.pinned = h.length, h.guard, h.pinned
	return b, nil
}

// recoverBlock enters a copy that is newer than any so far.
func (s *Store) recoverBlock(b *block) {
	old := s.blocks[b.id]
	if old != nil && s.onlyOnDisk(old) && s.guarded(b.Entry) && b.dir.memory && b.dir.level < old.dir.level && b.charged == old.charged {
		stored := b.header()
		s.backing[old.Entry], old.backed, b.Entry = old, true, old.Entry
		s.serve(b)
		s.restamp(b, stored)
		return
	}
	// Otherwise a move was cut short after its commit. The new copy stands if it
	// reads well, and does not take an only copy from a disk to RAM.
	if old != nil && (s.onlyOnDisk(old) && b.dir.memory || !s.readsWell(b)) {
		b.dir.refund(b)
		s.unlink(b)
		return
	}
	s.unlink(s.dropAll(b.id)...)
	s.enter(b)
}

func readHeader(path string) (header, error) {
	file, err := os.Open(path)
	if err != nil {
		return header{}, err
	}
	defer file.Close()
	var b [headerSize]byte
	if _, err := file.ReadAt(b[:], 0); err != nil && !errors.Is(err, io.EOF) {
		return header{}, err
	}
	return parseHeader(b)
}

// shrink evicts what it can from a dir whose quota has been lowered. Manage
// finds another dir for the rest.
func (s *Store) shrink(d *dir) {
	var victims []*block
	gain := int64(0)
	for b := range coldest([]*dir{d}, evictableShelves) {
		if d.freeWithout(gain, int64(len(victims))) >= 0 {
			break
		}
		victims, gain = append(victims, b), gain+b.charged
	}
	for _, b := range victims {
		s.drop(b)
	}
	s.unlink(victims...)
}
