package tiered

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/internal/disk"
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
	slices.SortFunc(found, func(a, b *block) int { return cmp.Or(a.id.Compare(b.id), cmp.Compare(b.serial, a.serial)) })
	var kept []*block
	for start, end := 0, 1; start < len(found); end++ {
		if end < len(found) && found[end].id == found[start].id {
			continue
		}
		chosen, err := s.choose(found[start:end])
		if err != nil {
			return err
		}
		kept, start = append(kept, chosen...), end
	}
	// The order of writing is all that is left of how hot the blocks were.
	slices.SortFunc(kept, func(a, b *block) int { return cmp.Compare(a.serial, b.serial) })
	for _, b := range kept {
		b.dir.used, b.dir.blocks = b.dir.used+b.charged, b.dir.blocks+1
		s.noteLength(b.charged)
		if older := s.blocks[b.id]; older != nil {
			s.backing[older.Entry], older.backed, b.Entry = older, true, older.Entry
			s.serve(b)
		} else {
			b.backed = false
			s.enter(b)
		}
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
	b.charged, b.guard, b.pinned, b.backed = h.length, h.guard, h.pinned, h.backed
	return b, nil
}

// choose keeps one of a block's copies, which are given newest first, or a promoted
// one and its disk copy. There are several after a move that was cut short, and
// when a dir that had failed is back.
func (s *Store) choose(copies []*block) ([]*block, error) {
	newest := copies[0]
	if len(copies) == 1 {
		return copies, nil
	}
	if len(copies) == 2 && newest.backed && newest.dir.memory && s.guarded(newest.Entry) && s.onlyOnDisk(copies[1]) && newest.dir.level < copies[1].dir.level {
		return copies, nil
	}
	if slices.ContainsFunc(copies, s.onlyOnDisk) {
		inRAM := map[bool]int{true: 1}
		slices.SortStableFunc(copies, func(a, b *block) int { return inRAM[a.dir.memory] - inRAM[b.dir.memory] })
	}
	at := max(0, slices.IndexFunc(copies, s.readsWell))
	best := copies[at]
	if s.onlyOnDisk(best) { // its header may have got no further than the page cache
		if err := errors.Join(disk.Sync(best.path()), disk.Sync(best.path()+sumSuffix), disk.Sync(best.dir.Path)); err != nil {
			return nil, err
		}
	} else if best.dir.memory && slices.ContainsFunc(copies, s.onlyOnDisk) {
		best.dir.stranded[best] = true
	}
	s.unlink(slices.Concat(copies[:at], copies[at+1:])...)
	return []*block{best}, nil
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
	if s.unlink(victims...); len(victims) > 0 || d.free() < 0 {
		s.config.Log.Warn("a dir held more than its quota", "dir", d.Path, "evicted", bytesize.Format(gain), "onlyCopiesOverQuota", bytesize.Format(max(0, -d.free())))
	}
}
