package reading

import (
	"context"
	"errors"
	"io"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/workerd/internal/fill"
)

// source yields a range of a block, a page or less at a time. It has a lease on
// the whole block, or is filling it, or with neither reads the under-store.
type source struct {
	ctx     context.Context
	block   Block
	at, end int64
	sums    []byte
	reader  *Reader
	// short is set if more reads of the block are likely to follow.
	short bool

	lease   *tiered.Lease
	filling *fill.Block
	direct  io.ReadCloser
	data    []byte
}

func (s *source) findLease() (*tiered.Lease, error) {
	if s.short {
		if lease := s.reader.idle.take(s.block.ID); lease != nil && lease.Length() == s.block.Length() {
			lease.Use(s.block.Reader)
			return lease, nil
		} else if lease != nil {
			lease.Close()
		}
	}
	return s.reader.Lease(s.block)
}

func (s *source) Next() (span rpc.Span, err error) {
	if s.at == s.end {
		return span, io.EOF
	}
	page := s.at / tiered.PageSize
	length := min(s.end, (page+1)*tiered.PageSize) - s.at
	if s.filling != nil {
		err := s.filling.Await(s.ctx, int(page), int((s.end-1)/tiered.PageSize))
		if _, fromStore := errors.AsType[fill.OriginError](err); fromStore {
			return span, err
		}
		if err != nil { // the cache cannot take the page
			s.filling.Close()
			s.filling = nil
		}
	}
	switch {
	case s.lease != nil:
		span, err = s.cached(s.lease, length)
	case s.filling != nil:
		span, err = s.cached(s.filling.Lease(), length)
	default:
		span, err = s.uncached(length)
	}
	if s.at += length; err == nil && s.block.ForClient {
		s.reader.Traffic.Remote.Add(length)
	}
	return span, err
}

func (s *source) cached(lease *tiered.Lease, length int64) (rpc.Span, error) {
	s.sums = append(s.sums[:0], make([]byte, crc.Len(length))...)
	file, _ := lease.Files()
	return rpc.Span{Length: int(length), Checksums: s.sums, File: file, Offset: s.at}, lease.ReadChecksums(s.sums, s.at)
}

func (s *source) uncached(length int64) (span rpc.Span, err error) {
	if s.direct == nil {
		if s.direct, err = s.reader.origin(s.ctx, s.block, s.at, s.end-s.at); err != nil {
			return span, err
		}
		s.data = buffers.Get(tiered.PageSize)
	}
	data := s.data[:length]
	if _, err := io.ReadFull(s.direct, data); errors.Is(err, io.EOF) {
		return span, io.ErrUnexpectedEOF // EOF would end the stream as if it were whole
	} else if err != nil {
		return span, err
	}
	s.sums = crc.Append(s.sums[:0], data)
	return rpc.Span{Length: len(data), Checksums: s.sums, Data: data}, nil
}

func (s *source) Close() {
	if s.lease != nil && s.short {
		s.reader.idle.put(s.block.ID, s.lease)
	} else if s.lease != nil {
		s.lease.Close()
	}
	if s.filling != nil {
		s.filling.Close()
	}
	if s.direct != nil {
		_ = s.direct.Close() // it was only read
	}
	buffers.Put(s.data)
	s.reader.open.Add(-1)
}
