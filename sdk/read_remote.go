package sdk

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// minWindow is the least that a sequential reader asks for.
	minWindow = 64 << 10
	// maxRefusals is how many rounds a read survives in which workers answered,
	// and not with the bytes. Waiting longer is only for those that do not answer.
	maxRefusals = 8
)

// A stream is the rest of a request that asked for more than its Read needed.
// Each request is a few times the run so far, so a scan soon gets whole blocks
// in one piece and a reader that hops about wastes little.
type stream struct {
	reader      *rpc.BlockReader
	index       int32
	within, end int64
	run         int64 // bytes read in sequence
	prefetched  int32 // the first block that has not been asked for ahead
}

// at reports whether the stream, which may be nil, continues at a place.
func (s *stream) at(index int32, within int64) bool {
	return s != nil && s.reader != nil && s.index == index && s.within == within
}

// take reads what the stream has of p, and closes it at its end or on an error.
func (s *stream) take(p []byte) (int, error) {
	n, err := io.ReadFull(s.reader, p[:min(int64(len(p)), s.end-s.within)])
	s.within, s.run = s.within+int64(n), s.run+int64(n)
	if err != nil || s.within == s.end {
		s.close()
	}
	return n, err
}

func (s *stream) close() {
	if s.reader != nil {
		s.reader.Close()
		s.reader = nil
	}
}

// remoteRead is one read's search for a worker that has the bytes.
type remoteRead struct {
	*File
	p       []byte // what is still to be filled
	index   int32
	within  int64
	stream  *stream
	ahead   bool
	suspect bool // somebody has given bad bytes of this block
}

// readRemote fills p from workers. s is nil for a read that stands alone.
func (f *File) readRemote(p []byte, index int32, within int64, s *stream, suspect bool) error {
	r := remoteRead{File: f, p: p, index: index, within: within, stream: cmp.Or(s, new(stream)), ahead: s != nil, suspect: suspect}
	if s.at(index, within) {
		if _ = r.take(); len(r.p) == 0 { // a broken stream is just a reason for another
			return nil
		}
	}
	r.stream.close()
	v, err := f.viewOf(index)
	if err != nil {
		return err
	}
	attempts := backoff.Attempts{Policy: backoff.Policy{Base: 5 * time.Millisecond, Max: time.Second, For: max(f.client.settings.ReadRetryFor, 1)}}
	for round, refusals := 0, 0; ; round++ {
		failure := r.tryEach(v)
		if failure == nil || f.ctx.Err() != nil {
			return cmp.Or(f.ctx.Err(), failure)
		}
		if !errors.Is(failure, errs.Unavailable) {
			refusals++
		}
		// The first failure may only be that of an old view.
		if round > 0 && (errors.Is(failure, errs.Lost) || refusals > maxRefusals || !attempts.Wait(f.ctx)) {
			return cmp.Or(f.ctx.Err(), failure)
		}
		r.suspect = r.suspect || round > 0 // a worker that hits a bad sector can only hang up
		if v, err = f.refresh(index, errors.Is(failure, errs.Changed)); err != nil {
			return err
		}
	}
}

// tryEach tries the workers that have the block, the nearest first. Then come
// those that could fetch it, by default in an order that all clients share.
func (r *remoteRead) tryEach(v *view) error {
	holders := r.client.workers.nearest(v.holders(r.index), r.contentID, r.index)
	failure := r.tryAll(v, holders)
	if len(r.p) > 0 && v.persisted() && !final(failure) {
		others := slices.DeleteFunc(r.fetchersOf(v, r.index), func(w *rpc.Worker) bool { return slices.Contains(holders, w) })
		failure = cmp.Or(r.tryAll(v, others), failure)
	}
	switch {
	case len(r.p) == 0:
		return nil
	case failure != nil:
		return failure
	case v.persisted():
		return r.fetchers.noWorker()
	case v.Settling:
		return errs.New(errs.Unavailable, "no worker has reported block %d yet; one that was stopped may have its only copy", r.index)
	default:
		return errs.New(errs.Lost, "no live worker has block %d, and the file is not persisted; it recovers if its worker returns with the block", r.index)
	}
}

// final reports whether every worker would fail in the same way.
func final(err error) bool { return errors.Is(err, errs.Changed) || errors.Is(err, errs.GrantExpired) }

func (r *remoteRead) tryAll(v *view, workers []*rpc.Worker) (failure error) {
	for _, worker := range workers {
		err := r.try(v, worker)
		if err == nil {
			return nil
		}
		if errors.Is(err, errs.Unavailable) {
			r.client.workers.shun(worker)
			failure = err // which names the worker, or the under-store
		} else {
			failure = fmt.Errorf("block %d on %v: %w", r.index, worker, err)
		}
		if final(err) || r.ctx.Err() != nil {
			break
		}
	}
	return failure
}

func (r *remoteRead) try(v *view, worker *rpc.Worker) (err error) {
	s, blockLength := r.stream, r.layout.BlockLength(r.index)
	length := int64(len(r.p))
	if r.ahead {
		length = min(max(length, minWindow, 4*s.run), blockLength-r.within)
	}
	if s.reader, err = worker.Pool.ReadBlock(r.ctx, &api.ReadRequest{
		Grant: v.Grant, Index: r.index, Offset: r.within, Length: length,
		ReadType: r.readType, Verify: r.suspect, Snappy: r.client.settings.Snappy,
	}, blockLength); err != nil {
		r.suspect = r.suspect || errors.Is(err, errs.Corrupt)
		return err
	}
	s.index, s.within, s.end = r.index, r.within, r.within+length
	if r.ahead && s.end == blockLength {
		r.prefetch(v)
	}
	r.bringNear(v, worker, length)
	return r.take()
}

func (r *remoteRead) take() error {
	n, err := r.stream.take(r.p)
	r.p, r.within = r.p[n:], r.within+int64(n)
	r.suspect = r.suspect || errors.Is(err, errs.Corrupt)
	return err
}

// readPages is readRemote by way of the page cache.
func (f *File) readPages(p []byte, index int32, within int64, suspect bool) error {
	pages := f.client.pages
	for len(p) > 0 {
		start := within / pages.pageSize * pages.pageSize
		length := min(pages.pageSize, f.layout.BlockLength(index)-start)
		data, err := pages.page(f.contentID, f.layout.Start(index)+start, length, func(data []byte) error {
			return f.readRemote(data, index, start, nil, suspect)
		})
		if err != nil {
			return err
		}
		n := copy(p, data[within-start:])
		p, within = p[n:], within+int64(n)
	}
	return nil
}
