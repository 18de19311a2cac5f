package codec

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/courtesy"
)

// protocol is the library's binary protocol, with the calls that every field
// makes done straight on the buffer. The library goes through two interfaces
// and an error wrapper for each byte, which was most of the cost of a struct.
type protocol struct {
	*thrift.TBinaryProtocol
	buf *bytes.Buffer
	// bulk counts down the structs of a long list, which is work that can wait.
	bulk int
}

const longList = 200

func (p *protocol) WriteListBegin(ctx context.Context, kind thrift.TType, size int) error {
	p.noteList(kind, size)
	return p.TBinaryProtocol.WriteListBegin(ctx, kind, size)
}

func (p *protocol) ReadListBegin(ctx context.Context) (kind thrift.TType, size int, err error) {
	kind, size, err = p.TBinaryProtocol.ReadListBegin(ctx)
	p.noteList(kind, size)
	return kind, size, err
}

func (p *protocol) noteList(kind thrift.TType, size int) {
	if kind == thrift.STRUCT && size >= longList {
		p.bulk = size
	}
}

func (p *protocol) WriteStructEnd(context.Context) error { return p.endStruct() }
func (p *protocol) ReadStructEnd(context.Context) error  { return p.endStruct() }

func (p *protocol) endStruct() error {
	if p.bulk > 0 {
		p.bulk--
		courtesy.Step(p.bulk)
	}
	return nil
}

func (p *protocol) WriteFieldBegin(_ context.Context, _ string, kind thrift.TType, id int16) error {
	p.buf.Write(append(p.buf.AvailableBuffer(), byte(kind), byte(id>>8), byte(id)))
	return nil
}

func (p *protocol) WriteI32(_ context.Context, value int32) error {
	p.buf.Write(binary.BigEndian.AppendUint32(p.buf.AvailableBuffer(), uint32(value)))
	return nil
}

func (p *protocol) WriteI64(_ context.Context, value int64) error {
	p.buf.Write(binary.BigEndian.AppendUint64(p.buf.AvailableBuffer(), uint64(value)))
	return nil
}

func (p *protocol) WriteString(ctx context.Context, value string) error {
	err := p.WriteI32(ctx, int32(len(value)))
	p.buf.WriteString(value)
	return err
}

func (p *protocol) ReadFieldBegin(context.Context) (name string, kind thrift.TType, id int16, err error) {
	first, err := p.buf.ReadByte()
	if err != nil {
		return "", 0, 0, io.ErrUnexpectedEOF
	}
	if first == thrift.STOP {
		return "", thrift.STOP, 0, nil
	}
	if b := p.buf.Next(2); len(b) == 2 {
		return "", thrift.TType(first), int16(binary.BigEndian.Uint16(b)), nil
	}
	return "", 0, 0, io.ErrUnexpectedEOF
}

func (p *protocol) ReadI32(context.Context) (int32, error) {
	if b := p.buf.Next(4); len(b) == 4 {
		return int32(binary.BigEndian.Uint32(b)), nil
	}
	return 0, io.ErrUnexpectedEOF
}

func (p *protocol) ReadI64(context.Context) (int64, error) {
	if b := p.buf.Next(8); len(b) == 8 {
		return int64(binary.BigEndian.Uint64(b)), nil
	}
	return 0, io.ErrUnexpectedEOF
}

func (p *protocol) ReadString(ctx context.Context) (string, error) {
	b, err := p.counted(ctx)
	return string(b), err
}

func (p *protocol) ReadBinary(ctx context.Context) ([]byte, error) {
	b, err := p.counted(ctx)
	return append([]byte{}, b...), err
}

// counted returns bytes that follow their length. They stay the buffer's.
func (p *protocol) counted(ctx context.Context) ([]byte, error) {
	n, err := p.ReadI32(ctx)
	if err != nil || n < 0 || int(n) > p.buf.Len() {
		return nil, io.ErrUnexpectedEOF
	}
	return p.buf.Next(int(n)), nil
}
