// Package writing takes in the pieces of a file and puts them where its write
// type says: in the cache, in the under-store, or both.
//
// A Write lasts for one block. Once it streams to the under-store it lasts for
// the rest of the file, since one worker owns that stream. It belongs to one
// connection's goroutine, and after an error it must be aborted.
package writing

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/workerd/internal/persist"
)

// A Desk is what all writes on a worker share.
type Desk struct {
	Store    *tiered.Store
	Gatherer *persist.Gatherer
	// Name is the worker's, for messages.
	Name string
	// Media are those that a write may ask for, whether or not this worker has them.
	Media []string
	// PersistWait is how long a write waits for other files' persists to make room.
	PersistWait time.Duration
	// Decommissioned keeps a write that streams on from caching further blocks.
	Decommissioned *atomic.Bool
	Log            *slog.Logger
}

// A File says what is being written and where it is to go.
type File struct {
	ContentID, BlockSize int64
	Cache                bool
	// Guard is that of the cached blocks. With Evictable the bytes go to the
	// under-store as they come, and the cache may miss some.
	Guard     tiered.Guard
	Pinned    bool
	Placement tiered.Placement
	// Length is what the writer expects, or 0.
	Length int64
	UFS    func(context.Context) (ufs.Store, error)
}

// A Piece is the next bytes of a file.
type Piece struct {
	Offset int64
	Data   []byte
	// Checksums, if there are any, are checked and then kept.
	Checksums []byte
	Last      bool
	// MustFit turns a block's first piece away unless the whole block would fit.
	MustFit bool
	// Progress, if set, is called now and then while the piece takes long.
	Progress func() error
}

// A Result is what a piece has brought about.
type Result struct {
	// Cached is set if the piece finished the block Index, and the cache has it.
	Cached *tiered.Status
	Index  int32
	// Through says that the write streams to the under-store.
	Through bool
	// Staged is set at the end of a file that was streamed.
	Staged *ufs.Staged
	// Done says that the write is over, and needs no Abort.
	Done bool
}

// A Write is the part of a file that one connection is sending.
type Write struct {
	*Desk
	ctx  context.Context
	file File
	next int64 // the offset in the file that the next piece must have

	block     *tiered.Writer // of the present block, if the cache has room for it
	upload    ufs.Upload
	stagingID string
}

// Begin starts a write at the start of a block.
func (d *Desk) Begin(ctx context.Context, file File, offset int64) (*Write, error) {
	for _, medium := range file.Placement.Media {
		if !slices.Contains(d.Media, medium) {
			return nil, errs.New(errs.Invalid, "there is no medium %.40q; alluxio.master.tieredstore.global.mediumtype and the tiers' aliases give %s",
				medium, strings.Join(d.Media, ", "))
		}
	}
	w := &Write{Desk: d, ctx: ctx, file: file, next: offset}
	switch {
	case offset < 0 || offset%file.BlockSize != 0:
		return nil, errs.New(errs.Invalid, "this connection has no block under way, and %d is not the start of one", offset)
	case file.Guard != tiered.Evictable:
		return w, nil
	case offset != 0:
		return nil, errs.New(errs.Invalid, "a file that is written through must come on one connection, from its start")
	}
	return w, w.stage()
}

func (w *Write) stage() error {
	store, err := w.file.UFS(w.ctx)
	if err == nil {
		w.stagingID = staging.NewID(w.file.ContentID)
		w.upload, err = store.Stage(w.ctx, w.stagingID)
	}
	return err
}

// ContentID says which content is being written.
func (w *Write) ContentID() int64 { return w.file.ContentID }

// within returns how far the next piece is into its block.
func (w *Write) within() int64 { return w.next % w.file.BlockSize }

func (w *Write) blockID() tiered.BlockID {
	return tiered.BlockID{Content: w.file.ContentID, Index: int32(w.next / w.file.BlockSize)}
}

// Add takes the next piece.
func (w *Write) Add(piece Piece) (Result, error) {
	if err := w.check(piece); err != nil {
		return Result{}, err
	}
	if len(piece.Data) > 0 {
		if err := w.cache(piece); err != nil {
			return Result{}, err
		}
		if w.upload != nil {
			if _, err := w.upload.Write(piece.Data); err != nil {
				return Result{}, err
			}
		}
	}
	return w.advance(int64(len(piece.Data)), piece.Last, piece.Progress)
}

func (w *Write) check(piece Piece) error {
	switch {
	case piece.Offset != w.next:
		return errs.New(errs.Invalid, "the next piece starts at %d, not %d", w.next, piece.Offset)
	case int64(len(piece.Data)) > w.file.BlockSize-w.within():
		return errs.New(errs.Invalid, "the piece crosses the end of a block of %d bytes", w.file.BlockSize)
	case w.next/w.file.BlockSize >= math.MaxInt32:
		return errs.New(errs.Invalid, "the file has too many blocks; use larger ones")
	case len(piece.Checksums) == 0:
		return nil
	case w.within()%crc.Chunk != 0:
		return errs.New(errs.Invalid, "a piece with checksums must start on a chunk")
	}
	return crc.Verify(piece.Data, piece.Checksums)
}

// advance moves past n bytes, and ends the block or the file if they do.
func (w *Write) advance(n int64, last bool, progress func() error) (result Result, err error) {
	result.Index = w.blockID().Index
	w.next += n
	endOfBlock := last || n > 0 && w.within() == 0
	if endOfBlock {
		if result.Cached, err = w.commit(result.Index, progress); err != nil {
			return result, err
		}
	}
	result.Through = w.upload != nil
	if last && w.upload != nil {
		receipt, err := w.upload.Finish()
		if w.upload = nil; err != nil {
			return result, err
		}
		result.Staged = &ufs.Staged{ID: w.stagingID, Receipt: receipt, Length: w.next}
	}
	result.Done = endOfBlock && w.upload == nil
	return result, nil
}

// commit returns nil for a block that the cache does not get.
func (w *Write) commit(index int32, progress func() error) (*tiered.Status, error) {
	defer w.dropBlock()
	if w.block == nil || w.block.Length() == 0 {
		return nil, nil
	}
	switch status, err := w.block.Commit(); {
	case err == nil:
		return &status, nil
	case w.upload != nil:
		return nil, nil
	case w.file.Guard == tiered.UntilPersisted && errors.Is(err, errs.Full):
		return nil, w.spill(index, progress)
	default:
		return nil, err
	}
}

// cache puts a piece into the cache, or deals with its not fitting.
func (w *Write) cache(piece Piece) error {
	if !w.file.Cache || w.block == nil && (w.within() != 0 || w.upload != nil && w.Decommissioned.Load()) {
		return nil
	}
	err := w.store(piece)
	if err != nil && w.upload == nil && !piece.MustFit {
		err = w.waitForRoom(piece, err)
	}
	switch {
	case err == nil:
		return nil
	case w.upload != nil:
		w.Log.Debug("writing past the cache", "block", w.blockID(), "error", err)
		w.dropBlock()
		return nil
	case w.file.Guard == tiered.UntilPersisted && !piece.MustFit && errors.Is(err, errs.Full):
		return w.spill(w.blockID().Index, piece.Progress)
	default:
		return w.explain(err)
	}
}

func (w *Write) store(piece Piece) (err error) {
	if w.block == nil {
		spec := w.newBlock(int64(len(piece.Data)), piece.Last, piece.MustFit && w.upload == nil)
		if w.block, err = w.Store.Create(spec); err != nil {
			return err
		}
	}
	return w.block.Write(piece.Data, piece.Checksums)
}

// newBlock describes the block that starts with a piece. A file of unknown length
// may end at any moment, so only one that has filled a block is expected to fill the next.
func (w *Write) newBlock(pieceLength int64, last, mustFit bool) tiered.NewBlock {
	spec := tiered.NewBlock{ID: w.blockID(), Guard: w.file.Guard, Pinned: w.file.Pinned, Placement: w.file.Placement, Expected: w.file.BlockSize}
	switch rest := w.file.Length - w.next; {
	case last:
		spec.Expected, spec.MustFit = pieceLength, pieceLength
	case rest >= pieceLength:
		spec.Expected = min(rest, w.file.BlockSize)
		spec.MustFit = spec.Expected
	case mustFit:
		spec.MustFit = w.file.BlockSize
		fallthrough
	default:
		if w.next == 0 {
			spec.Expected = pieceLength
		}
	}
	return spec
}

func (w *Write) dropBlock() {
	if w.block != nil {
		w.block.Abort()
		w.block = nil
	}
}

// Abort discards whatever is unfinished.
func (w *Write) Abort() {
	w.dropBlock()
	if w.upload != nil {
		w.upload.Abort()
		w.upload = nil
	}
}
