package rpc

import (
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/golang/snappy"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/thrift/api"
)

// A Span is the next whole chunks of a block, at most buffers.Size bytes of
// them: in Data, or else in File.
type Span struct {
	Length    int
	Checksums []byte
	Data      []byte
	File      *os.File
	Offset    int64 // in File
}

// A Source yields the spans of a range of a block.
type Source interface {
	// Next returns a span that is valid until the next call, or io.EOF.
	Next() (Span, error)
	Close()
}

// minSendfile is the size below which copying a span costs less than the second
// system call that sendfile needs.
const minSendfile = 32 << 10

// outgoing is a stream, and the span that its latest packet announced.
type outgoing struct {
	source          Source
	snappy          bool
	span            Span
	plain, squeezed []byte
}

// Stream answers streamRead: it returns the first packet, and has the rest of
// source sent after the reply. It closes source.
func (p *Peer) Stream(source Source, snappy bool) (*api.Packet, error) {
	p.stream = &outgoing{source: source, snappy: snappy}
	packet, err := p.nextPacket()
	if err != nil {
		p.endStream()
	}
	return packet, err
}

func (p *Peer) nextPacket() (*api.Packet, error) {
	s := p.stream
	span, err := s.source.Next()
	if err != nil {
		return nil, err
	}
	packet := &api.Packet{Length: int32(span.Length), Checksums: span.Checksums}
	_, direct := p.socket.(syscall.Conn)
	if span.Data == nil && (s.snappy || !direct || !haveSendfile || span.Length < minSendfile) {
		if s.plain == nil {
			s.plain = buffers.Get(buffers.Size)
		}
		span.Data = s.plain[:span.Length]
		if err := crc.ReadFull(span.File, span.Data, span.Offset); err != nil {
			return nil, err
		}
	}
	if s.snappy {
		span.Data, packet.CompressedLength = compress(&s.squeezed, span.Data)
	}
	s.span = span
	return packet, nil
}

// compress returns what to send for data, and the compressed length if that
// turned out smaller. The result may live in scratch.
func compress(scratch *[]byte, data []byte) ([]byte, int32) {
	*scratch = snappy.Encode((*scratch)[:cap(*scratch)], data)
	if len(*scratch) >= len(data) {
		return data, 0
	}
	return *scratch, int32(len(*scratch))
}

// sendStream sends the queued reply and all that follows it.
func (p *Peer) sendStream() error {
	defer p.endStream()
	for {
		if err := p.sendSpan(p.stream.span); err != nil {
			return err
		}
		packet, failure := p.nextPacket()
		if errors.Is(failure, io.EOF) {
			return nil
		}
		if failure != nil {
			packet = &api.Packet{Error: ToException(failure)}
		}
		p.beginFrame()
		if err := errors.Join(packet.Write(p.server.ctx, p.out.Protocol), p.endFrame()); err != nil {
			return err
		}
		if failure != nil {
			return p.send(nil)
		}
	}
}

func (p *Peer) sendSpan(span Span) error {
	if err := p.send(span.Data); err != nil || span.Data != nil {
		return err
	}
	return sendfile(p.socket.(syscall.Conn), span.File, span.Offset, span.Length)
}

func (p *Peer) endStream() {
	if s := p.stream; s != nil {
		p.stream = nil
		s.source.Close()
		buffers.Put(s.plain)
	}
}
