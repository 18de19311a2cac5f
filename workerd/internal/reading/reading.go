// Package reading finds the bytes of a block: in the cache, or in the under-store
// by way of the cache, or if that has no room, past it. A Reader is safe for
// concurrent use.
package reading

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync/atomic"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/workerd/internal/fill"
)

// A Reader serves the blocks of one worker.
type Reader struct {
	Store  *tiered.Store
	Filler *fill.Filler
	// Missed hears of a block that somebody expected here.
	Missed  func(tiered.BlockID)
	Log     *slog.Logger
	Traffic Traffic

	open atomic.Int64 // sources
	idle idleLeases
}

// Busy reports whether a range is being read.
func (r *Reader) Busy() bool { return r.open.Load() > 0 }

// Wait returns when nothing is left of reads that have ended.
func (r *Reader) Wait() {
	r.Filler.Wait()
	r.idle.closeAll()
}

// A Block is a block that the caller has a right to.
type Block struct {
	ID   tiered.BlockID
	File layout.Layout
	// Reader tells one open file from another.
	Reader uint32
	// UFS opens the mount that has the file at Path, unless it is nil.
	UFS           func(context.Context) (ufs.Store, error)
	Mount         int64
	Path, Version string
	// Cache keeps what is read from the under-store, and Promote moves a cached
	// block to the top tier first.
	Cache, Promote bool
	// ForClient is false for what another worker asks for.
	ForClient bool
}

// Length is that of the whole block.
func (b Block) Length() int64 { return b.File.BlockLength(b.ID.Index) }

func (r *Reader) origin(ctx context.Context, b Block, offset, length int64) (io.ReadCloser, error) {
	store, err := b.UFS(ctx)
	if err != nil {
		return nil, err
	}
	from, err := store.Read(ctx, b.Path, b.Version, b.File.Start(b.ID.Index)+offset, length)
	if err != nil {
		return nil, err
	}
	return counted{from, &r.Traffic.UFS}, nil
}

// Lease opens a whole cached block, or returns BlockMissing.
func (r *Reader) Lease(b Block) (*tiered.Lease, error) {
	if b.Length() == 0 {
		return nil, errs.New(errs.Invalid, "a file of %d bytes has no block %d", b.File.Length, b.ID.Index)
	}
	if b.Promote {
		if lease := r.idle.take(b.ID); lease != nil { // which would keep it from moving
			lease.Close()
		}
		if err := r.Store.Promote(b.ID); err != nil {
			r.Log.Debug("reading a block where it is", "block", b.ID, "error", err)
		}
	}
	lease, err := r.Store.Lease(b.ID)
	if err != nil {
		return nil, err
	}
	if lease.Length() != b.Length() {
		lease.Close()
		return nil, errs.New(errs.Corrupt, "block %d was written with %d bytes, and the file's length needs %d", b.ID.Index, lease.Length(), b.Length())
	}
	lease.Use(b.Reader)
	return lease, nil
}

// Open returns the whole chunks that hold a range of a block. With verify it
// first checks whatever is cached of the block, and drops that if it is bad.
func (r *Reader) Open(ctx context.Context, b Block, offset, length int64, verify bool) (rpc.Source, error) {
	if offset < 0 || length <= 0 || length > b.Length()-offset {
		return nil, errs.New(errs.Invalid, "block %d has %d bytes, so not %d from offset %d", b.ID.Index, b.Length(), length, offset)
	}
	if verify {
		r.Store.Verify(b.ID)
	}
	s := &source{ctx: ctx, block: b, reader: r}
	s.at, s.end = crc.Widen(offset, offset+length, b.Length())
	s.short = length <= shortRead && length < b.Length()/2 && !b.Promote && !verify
	var err error
	switch s.lease, err = s.findLease(); {
	case err == nil:
	case !errors.Is(err, errs.BlockMissing):
		return nil, err
	case b.UFS == nil:
		r.Missed(b.ID)
		return nil, err
	case b.Cache:
		if s.filling, err = r.Fill(b); err != nil {
			r.Log.Debug("reading past the cache", "block", b.ID, "error", err)
		} else {
			s.filling.Lease().Use(b.Reader)
		}
	}
	r.open.Add(1)
	return s, nil
}

// Fill starts or joins the fetch of a block from the under-store.
func (r *Reader) Fill(b Block) (*fill.Block, error) {
	read := func(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
		return r.origin(ctx, b, offset, length)
	}
	return r.Filler.Open(b.ID, b.Length(), fill.Origin{Mount: b.Mount, Read: read})
}

// Prefetch starts to cache a block, unless it is here or cannot be had.
func (r *Reader) Prefetch(b Block) error {
	if _, here := r.Store.Status(b.ID); here || b.UFS == nil || !b.Cache || b.Length() == 0 {
		return nil
	}
	filling, err := r.Fill(b)
	if err == nil {
		filling.Finish()
		filling.Close()
	}
	return err
}

// ReadChecked returns a range of a block, verified here for a caller that cannot.
func (r *Reader) ReadChecked(ctx context.Context, b Block, offset, length int64, verify bool) ([]byte, error) {
	source, err := r.Open(ctx, b, offset, length, verify)
	if err != nil {
		return nil, err
	}
	data, err := readAll(source)
	source.Close()
	if errors.Is(err, errs.Corrupt) && !verify {
		return r.ReadChecked(ctx, b, offset, length, true)
	}
	if err != nil {
		return nil, err
	}
	return data[offset%crc.Chunk:][:length], nil
}

func readAll(source rpc.Source) (data []byte, err error) {
	for {
		span, err := source.Next()
		if errors.Is(err, io.EOF) {
			return data, nil
		}
		if err != nil {
			return nil, err
		}
		if span.Data == nil {
			span.Data = make([]byte, span.Length)
			if err := crc.ReadFull(span.File, span.Data, span.Offset); err != nil {
				return nil, err
			}
		}
		if err := crc.Verify(span.Data, span.Checksums); err != nil {
			return nil, err
		}
		data = append(data, span.Data...)
	}
}
