package writing

import (
	"errors"
	"io"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/tiered"
)

const (
	// deleteWait covers the moment that a delete takes to reach the worker.
	deleteWait = 500 * time.Millisecond
	// recallWait covers readers' giving back their idle descriptors.
	recallWait = 3 * time.Second
	// progressPeriod is how often a waiting client hears that all is well.
	progressPeriod = 250 * time.Millisecond
)

// waitForRoom tries a piece again for as long as there is reason to hope.
func (w *Write) waitForRoom(piece Piece, err error) error {
	progress := &progressWriter{to: io.Discard, report: piece.Progress}
	for start := time.Now(); ; err = w.store(piece) {
		full, ok := errors.AsType[*tiered.FullError](err)
		if !ok {
			return err
		}
		limit := deleteWait
		if full.Leased > 0 {
			limit = recallWait
		}
		if full.Unpersisted > full.OwnUnpersisted {
			limit = max(limit, w.PersistWait)
		}
		if time.Since(start) > limit || !backoff.Sleep(w.ctx, 10*time.Millisecond) || progress.note() != nil {
			return err
		}
	}
}

// spill turns an ASYNC_THROUGH write that has no room into a write-through: it
// streams what has been written so far, from wherever that is, and the rest follows.
func (w *Write) spill(index int32, report func() error) error {
	w.Log.Info("the cache is full, so a file is being written through", "content", w.file.ContentID, "offset", w.next)
	if err := w.stage(); err != nil {
		return err
	}
	to := &progressWriter{to: w.upload, report: report}
	whole := layout.Layout{Length: int64(index) * w.file.BlockSize, BlockSize: w.file.BlockSize}
	if err := w.Gatherer.Copy(w.ctx, to, w.file.ContentID, whole); err != nil {
		return err
	}
	if w.block != nil {
		if _, err := io.Copy(to, w.block.Contents()); err != nil {
			return err
		}
	}
	w.dropBlock()
	w.file.Guard = tiered.Evictable
	return nil
}

// progressWriter reports progress as bytes pass, but not too often.
type progressWriter struct {
	to     io.Writer
	report func() error
	last   time.Time
}

func (p *progressWriter) Write(data []byte) (int, error) {
	if err := p.note(); err != nil {
		return 0, err
	}
	return p.to.Write(data)
}

func (p *progressWriter) note() error {
	if p.report == nil || time.Since(p.last) < progressPeriod {
		return nil
	}
	p.last = time.Now()
	return p.report()
}

// explain says what fills the cache, and what to do about it.
func (w *Write) explain(err error) error {
	full, ok := errors.AsType[*tiered.FullError](err)
	if !ok {
		return err
	}
	bytes, why := full.Indefinite, "is MUST_CACHE data with no other copy; persist or remove some, or write with CACHE_THROUGH"
	if full.Unpersisted > bytes {
		bytes, why = full.Unpersisted, "is still to be persisted; try again later, or write with CACHE_THROUGH"
	}
	if full.Writing > bytes {
		bytes, why = full.Writing, "is taken by blocks being written; a block must fit in one dir, and a MUST_CACHE file in the cache, so write with CACHE_THROUGH"
	}
	if full.Leased > bytes {
		bytes, why = full.Leased, "is being read; try again later, or write with CACHE_THROUGH"
	}
	if full.Overhead > bytes {
		bytes, why = full.Overhead, "is the overhead of tiny blocks with no other copy, up to 8KB each; persist or remove some, or write with CACHE_THROUGH"
	}
	if full.Pinned > bytes {
		bytes, why = full.Pinned, "is pinned; unpin some, or write with CACHE_THROUGH"
	}
	if full.Closed > 0 && full.Closed >= bytes {
		bytes, why = full.Closed, "is in dirs that take no blocks ("+full.Trouble+"); see fsadmin report, or write with CACHE_THROUGH"
	}
	if bytes == 0 {
		return errs.New(errs.Full, "worker %s is too small: %v; a block must fit in one dir, so raise the quota, use smaller blocks, or write with CACHE_THROUGH", w.Name, full)
	}
	return errs.New(errs.Full, "worker %s is full: %s of %s %s", w.Name, bytesize.Format(bytes), bytesize.Format(full.Capacity), why)
}
