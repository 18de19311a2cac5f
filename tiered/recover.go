package tiered

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/varvefs/varve/internal/errs"
)

// recover rebuilds the index from the files. It trusts a block whose header and
// length are right; the bytes are checked as they are read.
func (s *Store) recover() error {
	for _, d := range s.dirs {
		if err := eachFile(d.Path, func(path string, n name) error { return s.recoverFile(d, path, n) }); err != nil {
			return fmt.Errorf("recover the blocks of %s: %w", d.Path, err)
		}
	}
	for _, d := range s.dirs {
		s.shrink(d)
	}
	return nil
}

func (s *Store) recoverFile(d *dir, path string, n name) error {
	s.lastSerial = max(s.lastSerial, n.serial)
	b := &block{id: n.id, serial: n.serial, dir: d}
	if n.suffix == sumSuffix {
		if _, err := os.Lstat(b.path()); errors.Is(err, fs.ErrNotExist) {
			s.unlink(b)
		}
	}
	if n.suffix != "" {
		return nil
	}
	info, err := os.Lstat(path)
	if err != nil {
		return err
	}
	h, err := readHeader(path + sumSuffix)
	switch {
	case errors.Is(err, errBlank):
		s.unlink(b)
		return nil
	case errors.Is(err, errs.Corrupt) || errors.Is(err, fs.ErrNotExist):
		s.bad++
		s.setAside(path, err)
		return nil
	case err != nil:
		return err
	case s.blocks[n.id] != nil: // a move was cut short after its commit
		s.unlink(b)
		return nil
	}
	b.charged, b.guard = h.length, h.guard
	d.used, d.blocks = d.used+b.charged, d.blocks+1
	s.enter(b)
	if h.id != n.id || h.length != info.Size() {
		s.condemn(b, fmt.Errorf("the file has %d bytes, and its header describes %d of block %v", info.Size(), h.length, h.id))
	}
	return nil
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

// shrink evicts what it can from a dir whose quota has been lowered.
func (s *Store) shrink(d *dir) {
	var victims []*block
	gain := int64(0)
	for id := range s.config.Annotator.Coldest() {
		if d.freeWithout(gain, int64(len(victims))) >= 0 {
			break
		}
		if b := s.blocks[id]; b.dir == d {
			victims, gain = append(victims, b), gain+b.charged
		}
	}
	for _, b := range victims {
		s.leave(b)
	}
	s.unlink(victims...)
}
