// Package holding gets whole blocks onto this worker, from its peers or from the
// under-store: on the master's order, or because a client nearby reads them.
// A Holder is safe for concurrent use.
package holding

import (
	"context"
	"errors"
	"log/slog"
	"sync"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/workerd/internal/persist"
	"github.com/varvefs/varve/workerd/internal/reading"
)

// maxPassive bounds the copies that are under way for readers. Further wishes are
// dropped. The master bounds its own orders.
const maxPassive = 8

// A Holder serves one worker.
type Holder struct {
	Store    *tiered.Store
	Reader   *reading.Reader
	Gatherer *persist.Gatherer
	Log      *slog.Logger

	mu      sync.Mutex
	passive map[tiered.BlockID]bool
}

// An Order is for one block.
type Order struct {
	Block reading.Block
	// Peers are those that have it, with a grant for them.
	Peers *api.LocateResponse
	Terms tiered.Terms
	// Verify checks a copy that is here already, and replaces it if it is bad.
	Verify bool
}

// Hold returns once the block is here, on the order's terms.
func (h *Holder) Hold(ctx context.Context, o Order) error {
	id := o.Block.ID
	if o.Verify {
		h.Store.Verify(id)
	}
	if err := h.Store.Keep(ctx, id, o.Terms); !errors.Is(err, errs.BlockMissing) {
		return err
	}
	if err := h.Store.CheckRoom(o.Terms.Media, o.Block.Length()); err != nil {
		return err
	}
	err := h.copyFromPeers(ctx, o, api.ReadType_NO_CACHE)
	if err != nil && o.Block.UFS != nil && !errors.Is(err, errs.Full) {
		return h.fetch(ctx, o)
	}
	if err != nil {
		return err
	}
	return h.Store.Keep(ctx, id, o.Terms)
}

func (h *Holder) fetch(ctx context.Context, o Order) error {
	filling, err := h.Reader.Fill(o.Block)
	if err != nil {
		return err
	}
	defer filling.Close() // until then nothing evicts it
	if err := filling.AwaitAll(ctx); err != nil {
		return err
	}
	return h.Store.Keep(ctx, o.Block.ID, o.Terms)
}

func (h *Holder) copyFromPeers(ctx context.Context, o Order, readType api.ReadType) error {
	if len(o.Peers.Locations.Replicas) == 0 {
		return errs.New(errs.Lost, "no other worker has the block")
	}
	length := o.Block.Length()
	spec := tiered.NewBlock{ID: o.Block.ID, Placement: tiered.Placement{Media: o.Terms.Media}, Expected: length, MustFit: length}
	if len(o.Terms.Media) == 0 { // or else it may land where it is not wanted
		spec.Guard, spec.Pinned = o.Terms.Guard, o.Terms.Pinned
	}
	w, err := h.Store.Create(spec)
	if err != nil {
		return err
	}
	defer w.Abort()
	if err = h.Gatherer.Fetch(ctx, blockWriter{w}, o.Block.ID, length, o.Peers, readType); err == nil {
		_, err = w.Commit()
	}
	return err
}

type blockWriter struct{ block *tiered.Writer }

func (w blockWriter) Write(p []byte) (int, error) {
	if err := w.block.Write(p, nil); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Copy caches a block that a peer has, if that is convenient.
func (h *Holder) Copy(ctx context.Context, o Order) {
	id := o.Block.ID
	if _, here := h.Store.Status(id); here || !h.enter(id) {
		return
	}
	defer h.leave(id)
	if err := h.copyFromPeers(ctx, o, api.ReadType_CACHE); err != nil {
		h.Log.Debug("did not copy a block for a reader", "block", id, "error", err)
	}
}

func (h *Holder) enter(id tiered.BlockID) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.passive[id] || len(h.passive) == maxPassive {
		return false
	}
	if h.passive == nil {
		h.passive = map[tiered.BlockID]bool{}
	}
	h.passive[id] = true
	return true
}

func (h *Holder) leave(id tiered.BlockID) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.passive, id)
}
