package sdk

import (
	"cmp"
	"errors"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/shortcircuit"
	"github.com/varvefs/varve/thrift/api"
)

// A target is the connection that a block is going to.
type target struct {
	pool     *rpc.Pool
	conn     *rpc.Conn
	pieces   rpc.BlockWriter
	borrowed *shortcircuit.Writer // nil unless the block's file is in hand
}

// abort makes the worker discard what is unfinished. The target may be nil.
func (t *target) abort() {
	if t == nil {
		return
	}
	if t.borrowed != nil {
		t.borrowed.Abort()
	}
	t.conn.Close()
}

// A piece is the next bytes of the file: whole, or else the last.
type piece struct {
	data       []byte
	last, ends bool // the file, and the block
}

func (w *Writer) send(data []byte, last bool) (err error) {
	p := piece{data, last, last || (w.sent+int64(len(data)))%w.draft.BlockSize == 0}
	var response *api.WriteResponse
	if w.target == nil {
		response, err = w.begin(p)
	}
	if err == nil && response == nil {
		response, err = w.carryOn(p)
	}
	if err != nil {
		return err
	}
	w.sent += int64(len(data))
	if !p.ends {
		return nil
	}
	if response.Replica != nil {
		w.replicas = append(w.replicas[max(0, len(w.replicas)-maxReplicas):], response.Replica)
	}
	if w.staged = response.Staged; last || !response.Through {
		w.target.pool.Put(w.target.conn)
		w.target = nil
	}
	return nil
}

// carryOn sends a piece to the present target. Only one that ends a block is answered.
func (w *Writer) carryOn(p piece) (*api.WriteResponse, error) {
	t := w.target
	if t.borrowed != nil {
		written := t.borrowed.Write(w.ctx, p.data) == nil
		if written && !p.ends {
			return nil, nil
		}
		response, err := t.borrowed.GiveBack(w.ctx, written && p.last)
		if t.borrowed = nil; written || err != nil {
			return response, err
		}
	}
	request := &api.WriteRequest{Offset: w.sent, Last: p.last}
	if p.ends {
		return t.pieces.Write(w.ctx, t.conn, request, p.data)
	}
	return nil, t.pieces.Push(w.ctx, t.conn, request, p.data)
}

// begin finds a worker for a block. It sends the first piece, unless it gets a
// descriptor to write that to, and then there is no response.
//
// Until this piece is answered, any worker will do. After it, the bytes are gone
// from here, so a worker with room for the whole block is looked for first.
func (w *Writer) begin(p piece) (*api.WriteResponse, error) {
	c, index := w.client, int32(w.sent/w.draft.BlockSize)
	attempts := backoff.Attempts{Policy: backoff.Policy{Base: c.settings.RetryBaseSleep, Max: c.settings.RetryMaxSleep, For: max(c.settings.RetryFor, 1)}}
	for version := w.draft.WorkersVersion; ; version = 0 {
		workers, err := c.cluster.Workers(w.ctx, version)
		if err == nil {
			err = w.takers.measure(w.ctx, workers)
		}
		if err != nil {
			return nil, err
		}
		workers = w.takers.order(workers, index, w.blockLength(p))
		var response *api.WriteResponse
		if err = errs.Full; len(workers) > 1 && w.cacheOnly() {
			response, err = w.offer(workers, p, true)
		}
		if errors.Is(err, errs.Full) {
			response, err = w.offer(workers, p, false)
		}
		if !errors.Is(err, errs.Unavailable) || w.lost.Load() || !attempts.Wait(w.ctx) {
			return response, err
		}
	}
}

// blockLength guesses how long the block that starts with a piece will be.
func (w *Writer) blockLength(p piece) int64 {
	switch {
	case p.last:
		return int64(len(p.data))
	case w.placement != nil && w.placement.GetFileLength() > w.sent:
		return min(w.placement.GetFileLength()-w.sent, w.draft.BlockSize)
	default:
		return w.draft.BlockSize
	}
}

func (w *Writer) cacheOnly() bool {
	return w.draft.WriteType == api.WriteType_MUST_CACHE || w.draft.WriteType == api.WriteType_ASYNC_THROUGH
}

// offer tries workers in turn. If any was full, that is the error.
func (w *Writer) offer(workers []*rpc.Worker, p piece, needsWholeBlock bool) (*api.WriteResponse, error) {
	var full, unavailable error
	for _, worker := range workers {
		response, err := w.offerTo(worker, p, needsWholeBlock)
		if errors.Is(err, errs.GrantExpired) {
			if err = w.renewGrant(w.ctx); err != nil {
				return nil, err
			}
			response, err = w.offerTo(worker, p, needsWholeBlock)
		}
		switch {
		case errors.Is(err, errs.Full):
			full = cmp.Or(full, err)
		case errors.Is(err, errs.Unavailable):
			w.client.workers.shun(worker)
			unavailable = err
		default:
			return response, err
		}
	}
	return nil, cmp.Or(full, unavailable, w.takers.noWorker())
}

func (w *Writer) offerTo(worker *rpc.Worker, p piece, needsWholeBlock bool) (*api.WriteResponse, error) {
	s := w.client.workers.socketOf(worker)
	if s == nil {
		return w.start(&target{pool: worker.Pool, pieces: rpc.BlockWriter{Snappy: w.client.settings.Snappy}}, nil, p, needsWholeBlock)
	}
	response, socketErr := w.start(&target{pool: s.Pool()}, s, p, needsWholeBlock)
	if !errors.Is(socketErr, errs.Unavailable) {
		return response, socketErr
	}
	response, err := w.start(&target{pool: worker.Pool}, nil, p, needsWholeBlock)
	if !errors.Is(err, errs.Unavailable) { // so it is the socket, and not the worker
		w.client.workers.socketFailed(s, socketErr)
	}
	return response, err
}

// start makes t the target, if its worker takes the block. s is nil over TCP.
func (w *Writer) start(t *target, s *socket, p piece, needsWholeBlock bool) (response *api.WriteResponse, err error) {
	t.conn, err = t.pool.Take(w.ctx, func(conn *rpc.Conn) (err error) {
		conn.SetTimeout(w.client.settings.WriteTimeout)
		// A block of one piece costs fewer round trips without a descriptor.
		if s != nil && !s.readOnly.Load() && w.cacheOnly() && !p.ends {
			request := &api.BorrowRequest{Grant: w.draft.Grant, Offset: w.sent, Length: int64(len(p.data)), NeedsWholeBlock: needsWholeBlock, Placement: w.placement}
			switch t.borrowed, err = shortcircuit.Borrow(w.ctx, conn, request, w.draft.BlockSize); {
			case errors.Is(err, errs.Permission):
				s.readOnly.Store(true)
			case !errors.Is(err, errs.Full) || needsWholeBlock:
				return err
			}
		}
		request := &api.WriteRequest{Grant: w.draft.Grant, Offset: w.sent, Last: p.last, NeedsWholeBlock: needsWholeBlock, Placement: w.placement}
		response, err = t.pieces.Write(w.ctx, conn, request, p.data)
		return err
	})
	if err == nil {
		w.target = t
	}
	return response, err
}
