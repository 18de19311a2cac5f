package tiered

import (
	"os"
	"time"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
)

// Lend gives away the file of a block that is still empty, for another process
// to write into as far as Reserve has made room. The caller closes it.
func (w *Writer) Lend() (_ *os.File, err error) {
	if w.lent, err = w.store.open(w.block.dir, w.block.path(), os.O_RDONLY); err != nil {
		return nil, err
	}
	file := w.data
	w.data = nil
	return file, nil
}

// TakeBack accepts what the borrower wrote as the block so far. The borrower
// must have closed the file: a block that could still change is not immutable.
func (w *Writer) TakeBack(length int64, sums []byte) error {
	switch {
	case w.data != nil:
		return errs.New(errs.Invalid, "the block's file is not lent out")
	case length < 0 || length > w.block.charged:
		return errs.New(errs.Invalid, "%d bytes were written and %d reserved", length, w.block.charged)
	case int64(len(sums)) != crc.Len(length):
		return errs.New(errs.Invalid, "%d bytes of checksums do not fit %d bytes of data", len(sums), length)
	}
	if err := w.checkReturned(length); err != nil {
		return err
	}
	s, d := w.store, w.block.dir
	switch data, err := s.open(d, w.block.path(), os.O_RDWR); {
	case err == nil:
		_ = w.lent.Close() // it was only looked at
		w.data = data
	case s.wrote(d, err) != nil && d.failed.Load(): // the next step copies the block to another
		w.data = w.lent
	default:
		return err
	}
	w.lent, w.length, w.checksums = nil, length, sums
	return nil
}

func (w *Writer) checkReturned(length int64) error {
	file := w.lent
	// A borrower that starts a program shares its descriptors from fork to exec.
	for pause := time.Millisecond; hasWriter(file); pause *= 2 {
		if pause > time.Second {
			return errs.New(errs.Invalid, "the block's file is still open for writing")
		}
		time.Sleep(pause)
	}
	info, err := file.Stat()
	if err == nil && info.Size() != length {
		return errs.New(errs.Invalid, "the block's file has %d bytes, not %d", info.Size(), length)
	}
	return err
}
