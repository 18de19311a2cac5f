package service

import (
	"bytes"
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/shortcircuit"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/workerd/internal/writing"
)

// sender is the write that one connection has under way, if any.
type sender struct {
	*Service
	peer    *rpc.Peer
	write   *writing.Write
	signed  []byte // the grant that it began with
	release func()
	// failed is the error of a push, kept for the next call that has an answer.
	failed error
}

func (s *Service) senderOf(ctx context.Context) *sender {
	peer := rpc.PeerOf(ctx)
	return rpc.Attached(peer, func() *sender { return &sender{Service: s, peer: peer} })
}

// Close is called when the connection ends, as it does when its client dies.
func (s *sender) Close() error {
	s.end()
	return nil
}

// end discards whatever is unfinished.
func (s *sender) end() {
	if s.write != nil {
		s.write.Abort()
		s.release()
		s.write = nil
	}
}

// begin starts a write with a grant, in place of any that is under way.
func (s *sender) begin(ctx context.Context, signed []byte, offset int64, placement *api.Placement) error {
	grant, err := s.Link.Check(signed)
	if err != nil {
		return err
	}
	if grant.WriteType == nil {
		return errs.New(errs.Permission, "the grant is to read, not to write")
	}
	file := writing.File{
		ContentID: grant.ContentID, BlockSize: grant.BlockSize, UFS: s.mountOf(grant),
		Cache: *grant.WriteType != api.WriteType_THROUGH, Guard: guardOf(*grant.WriteType), Pinned: grant.GetPinned(),
	}
	if placement != nil {
		file.Placement = tiered.Placement{Tier: int(placement.Tier), Media: placement.Media}
		file.Length = placement.GetFileLength()
	}
	s.end()
	ctx, cancel := context.WithCancel(ctx)
	// A writer that is called off may be hung, so nothing less than this frees its space.
	done := s.activities.Add(file.ContentID, func() { cancel(); s.peer.Disconnect() })
	s.writes.Add(1)
	release := func() { done(); cancel(); s.writes.Add(-1) }
	var write *writing.Write
	switch {
	case s.Link.Decommissioned.Load():
		err = errDecommissioned
	case s.closed.Load():
		err = errs.New(errs.Unavailable, "the worker is stopping")
	default:
		write, err = s.Desk.Begin(ctx, file, offset)
	}
	if err != nil {
		release()
		return err
	}
	s.write, s.signed, s.release = write, signed, release
	return nil
}

func (s *sender) add(ctx context.Context, r *api.WriteRequest, data []byte, progress func() error) (*api.WriteResponse, error) {
	if s.failed != nil {
		return nil, s.failed
	}
	if s.write == nil || len(r.Grant) > 0 && !s.continuedBy(r) {
		if err := s.begin(ctx, r.Grant, r.Offset, r.Placement); err != nil {
			return s.answer(writing.Result{}, err)
		}
	}
	return s.answer(s.write.Add(writing.Piece{
		Offset: r.Offset, Data: data, Checksums: r.Checksums, Last: r.Last, MustFit: r.NeedsWholeBlock, Progress: progress,
	}))
}

// continuedBy reports whether a request that brings a grant is for the write under way.
func (s *sender) continuedBy(r *api.WriteRequest) bool {
	if bytes.Equal(r.Grant, s.signed) {
		return true
	}
	grant, err := s.Link.Check(r.Grant)
	return err == nil && grant.ContentID == s.write.ContentID()
}

// answer ends the write if it is done or has failed.
func (s *sender) answer(result writing.Result, err error) (*api.WriteResponse, error) {
	if err != nil || result.Done {
		s.end()
	}
	if err != nil {
		return nil, err
	}
	response := &api.WriteResponse{Through: result.Through}
	if status := result.Cached; status != nil {
		workerID, run := s.Link.Identity()
		response.Replica = &api.Replica{Index: result.Index, WorkerID: workerID, Run: &run, Tier: status.Tier, Medium: status.Medium}
	}
	if staged := result.Staged; staged != nil {
		response.Staged = &api.Staged{ID: staged.ID, Receipt: staged.Receipt}
	}
	return response, nil
}

// receive adds a piece whose bytes follow the call.
func (s *sender) receive(ctx context.Context, r *api.WriteRequest) (response *api.WriteResponse, err error) {
	err = s.peer.Receive(r, func(data []byte) (err error) {
		if len(r.Checksums) == 0 && len(data) > 0 {
			_, err = s.answer(writing.Result{}, errs.New(errs.Invalid, "the piece has no checksums"))
			return err
		}
		response, err = s.add(ctx, r, data, s.peer.StillWorking)
		return err
	})
	return response, err
}

// WriteBlock implements api.Worker.
func (s *Service) WriteBlock(ctx context.Context, r *api.WriteRequest) (*api.WriteResponse, error) {
	return rpc.Reply(s.senderOf(ctx).add(ctx, r, r.Data, nil))
}

// StreamWrite implements api.Worker.
func (s *Service) StreamWrite(ctx context.Context, r *api.WriteRequest) (*api.WriteResponse, error) {
	sender := s.senderOf(ctx)
	response, err := sender.receive(ctx, r)
	sender.failed = nil
	return rpc.Reply(response, err)
}

// Push implements api.Worker.
func (s *Service) Push(ctx context.Context, r *api.WriteRequest) error {
	sender := s.senderOf(ctx)
	_, sender.failed = sender.receive(ctx, r)
	return nil
}

// Borrow implements api.ShortCircuit.
func (s *Service) Borrow(ctx context.Context, r *api.BorrowRequest) (*api.BorrowResponse, error) {
	return rpc.Reply(&api.BorrowResponse{}, s.senderOf(ctx).borrow(ctx, r))
}

func (s *sender) borrow(ctx context.Context, r *api.BorrowRequest) error {
	guest, err := shortcircuit.GuestOf(s.peer)
	if err == nil {
		err = guest.MayWrite()
	}
	if err == nil {
		err = s.begin(ctx, r.Grant, r.Offset, r.Placement)
	}
	if err != nil {
		return err
	}
	file, err := s.write.Lend(r.Length, r.NeedsWholeBlock)
	if err != nil {
		s.end()
		return err
	}
	guest.Pass(file)
	return nil
}

var errNothingBorrowed = errs.New(errs.Invalid, "this connection has borrowed no block")

// Reserve implements api.ShortCircuit.
func (s *Service) Reserve(ctx context.Context, r *api.ReserveRequest) (*api.ReserveResponse, error) {
	err := errNothingBorrowed
	if sender := s.senderOf(ctx); sender.write != nil {
		err = sender.write.Reserve(r.Length)
	}
	return rpc.Reply(&api.ReserveResponse{}, err)
}

// GiveBack implements api.ShortCircuit.
func (s *Service) GiveBack(ctx context.Context, r *api.GiveBackRequest) (*api.WriteResponse, error) {
	sender := s.senderOf(ctx)
	if sender.write == nil {
		return rpc.Reply[api.WriteResponse](nil, errNothingBorrowed)
	}
	return rpc.Reply(sender.answer(sender.write.TakeBack(r.Length, r.Checksums, r.Last)))
}
