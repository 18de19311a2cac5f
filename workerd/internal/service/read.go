package service

import (
	"context"
	"errors"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/shortcircuit"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/workerd/internal/holding"
	"github.com/varvefs/varve/workerd/internal/reading"
)

// blockOf checks a grant to read.
func (s *Service) blockOf(signed []byte, index int32, readType api.ReadType) (b reading.Block, err error) {
	grant, err := s.Link.Check(signed)
	switch {
	case err != nil:
		return b, err
	case grant.WriteType != nil:
		return b, errs.New(errs.Permission, "the grant is to write, not to read")
	case readType < api.ReadType_NO_CACHE || readType > api.ReadType_CACHE_PROMOTE:
		return b, errs.New(errs.Invalid, "%d is not a read type", readType)
	}
	if grant.ReadTypeLimit != nil {
		readType = min(readType, *grant.ReadTypeLimit)
	}
	if s.Link.Decommissioned.Load() {
		readType = api.ReadType_NO_CACHE
	}
	b = reading.Block{
		ID: tiered.BlockID{Content: grant.ContentID, Index: index}, File: layoutOf(grant),
		Reader: crc.Of(signed), // each opening of a file gets a grant of its own
		Path:   grant.UfsPath, Version: grant.UfsVersion,
		Cache: readType != api.ReadType_NO_CACHE, Promote: readType == api.ReadType_CACHE_PROMOTE,
	}
	if grant.UfsPath != "" {
		b.Mount, b.UFS = grant.MountID, s.mountOf(grant)
	}
	return b, nil
}

// ReadBlock implements api.Worker.
func (s *Service) ReadBlock(ctx context.Context, r *api.ReadRequest) (*api.ReadBlockResponse, error) {
	response := new(api.ReadBlockResponse)
	b, err := s.blockOf(r.Grant, r.Index, r.ReadType)
	if b.ForClient = !rpc.PeerOf(ctx).IsDaemon(); err == nil {
		response.Data, err = s.Reader.ReadChecked(ctx, b, r.Offset, min(r.Length, rpc.MaxPiece), r.Verify)
	}
	return rpc.Reply(response, err)
}

// Prefetch implements api.Worker.
func (s *Service) Prefetch(_ context.Context, r *api.ReadRequest) (*api.PrefetchResponse, error) {
	b, err := s.blockOf(r.Grant, r.Index, r.ReadType)
	switch {
	case err != nil:
	case r.Source == nil:
		err = s.Reader.Prefetch(b)
	case b.Cache && b.Length() > 0:
		order := holding.Order{Block: b, Peers: &api.LocateResponse{Grant: r.Grant, Locations: r.Source}}
		s.background(&s.fetches, b.ID.Content, func(ctx context.Context) { s.Holder.Copy(ctx, order) })
	}
	return rpc.Reply(&api.PrefetchResponse{}, err)
}

// StreamRead implements api.Worker.
func (s *Service) StreamRead(ctx context.Context, r *api.ReadRequest) (*api.Packet, error) {
	var source rpc.Source
	b, err := s.blockOf(r.Grant, r.Index, r.ReadType)
	if b.ForClient = !rpc.PeerOf(ctx).IsDaemon(); err == nil {
		source, err = s.Reader.Open(ctx, b, r.Offset, r.Length, r.Verify)
	}
	if err != nil {
		return rpc.Reply[api.Packet](nil, err)
	}
	return rpc.Reply(rpc.PeerOf(ctx).Stream(source, r.Snappy))
}

// OpenBlocks implements api.ShortCircuit.
func (s *Service) OpenBlocks(ctx context.Context, r *api.OpenBlocksRequest) (*api.OpenBlocksResponse, error) {
	return rpc.Reply(s.openBlocks(ctx, r))
}

func (s *Service) openBlocks(ctx context.Context, r *api.OpenBlocksRequest) (*api.OpenBlocksResponse, error) {
	guest, err := shortcircuit.GuestOf(rpc.PeerOf(ctx))
	if err != nil {
		return nil, err
	}
	if len(r.Indexes) > shortcircuit.MaxBlocks {
		return nil, errs.New(errs.Invalid, "one call can open at most %d blocks", shortcircuit.MaxBlocks)
	}
	b, err := s.blockOf(r.Grant, 0, r.ReadType)
	if err != nil {
		return nil, err
	}
	response := new(api.OpenBlocksResponse)
	for _, b.ID.Index = range r.Indexes {
		lease, err := s.Reader.Lease(b)
		switch {
		case err == nil:
			response.Blocks = append(response.Blocks, pass(guest, lease, b.ID.Index, r.Verify))
		case errors.Is(err, errs.BlockMissing):
			s.Link.Mark(b.ID)
		case len(response.Blocks) == 0: // later, the descriptors so far must go out
			return nil, err
		}
	}
	return response, nil
}

func pass(guest *shortcircuit.Guest, lease *tiered.Lease, index int32, verify bool) *api.OpenBlock {
	opened := &api.OpenBlock{Index: index, LeaseID: guest.Hold(lease)}
	data, sums := lease.Files()
	if verify || !lease.InMemory() {
		opened.ChecksumOffset = new(int64(tiered.ChecksumOffset))
		guest.Pass(data, sums)
	} else {
		guest.Pass(data)
		_ = sums.Close() // it was only read
	}
	return opened
}

// Release implements api.ShortCircuit.
func (s *Service) Release(ctx context.Context, r *api.ReleaseRequest) error {
	guest, err := shortcircuit.GuestOf(rpc.PeerOf(ctx))
	if err == nil {
		guest.Release(r.LeaseIDs)
		s.countShortCircuit(r.GetBytesRead())
	}
	return err
}

// Touch implements api.ShortCircuit.
func (s *Service) Touch(ctx context.Context, r *api.TouchRequest) (*api.TouchResponse, error) {
	response := new(api.TouchResponse)
	guest, err := shortcircuit.GuestOf(rpc.PeerOf(ctx))
	if err == nil {
		response.Recalled = guest.Touch(r.LeaseIDs)
		s.countShortCircuit(r.GetBytesRead())
	}
	return rpc.Reply(response, err)
}

// countShortCircuit has only the client's word, and ignores what cannot be so.
func (s *Service) countShortCircuit(bytes int64) {
	if bytes > 0 && bytes < 1<<40 {
		s.Reader.Traffic.ShortCircuit.Add(bytes)
	}
}
