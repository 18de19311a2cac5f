package writing

import (
	"os"

	"github.com/varvefs/varve/internal/errs"
)

// Lend starts the block with room for length bytes, and gives away its file.
// It waits for nothing: a client that is turned away sends pieces instead.
func (w *Write) Lend(length int64, mustFit bool) (_ *os.File, err error) {
	if w.upload != nil {
		return nil, errs.New(errs.Invalid, "a file that is written through must be sent in pieces")
	}
	if w.block, err = w.Store.Create(w.newBlock(length, false, mustFit)); err == nil {
		err = w.Reserve(length)
	}
	if err != nil {
		return nil, w.explain(err)
	}
	return w.block.Lend()
}

// Reserve makes room for the block to reach length. The write survives its error.
func (w *Write) Reserve(length int64) error {
	if w.block == nil || length > w.file.BlockSize {
		return errs.New(errs.Invalid, "there is no block under way that could have %d bytes", length)
	}
	return w.block.Reserve(length)
}

// TakeBack counts what was written into the lent file as one piece.
func (w *Write) TakeBack(length int64, checksums []byte, last bool) (Result, error) {
	if w.block == nil {
		return Result{}, errs.New(errs.Invalid, "no block is lent out")
	}
	if err := w.block.TakeBack(length, checksums); err != nil {
		return Result{}, err
	}
	return w.advance(length, last, nil)
}
