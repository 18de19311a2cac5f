// Package codec encodes Thrift structs in memory, in the binary protocol.
// Decoding from memory is what lets the library refuse a declared size that the
// input cannot hold, before it allocates for it.
package codec

import (
	"bytes"
	"context"
	"sync"

	"github.com/apache/thrift/lib/go/thrift"
)

const (
	// MaxSize is the largest frame, and so the largest string in one.
	MaxSize = 16 << 20
	// MaxItems is the longest list or map.
	MaxItems = 1 << 16
)

// A Buffer is a Thrift protocol over bytes in memory.
type Buffer struct {
	*bytes.Buffer
	Protocol thrift.TProtocol
}

// NewBuffer returns an empty Buffer.
func NewBuffer() Buffer {
	transport := thrift.NewTMemoryBuffer()
	config := &thrift.TConfiguration{MaxMessageSize: MaxSize, MaxContainerSize: MaxItems}
	return Buffer{transport.Buffer, &protocol{TBinaryProtocol: thrift.NewTBinaryProtocolConf(transport, config), buf: transport.Buffer}}
}

// Use makes data the buffer's content, without a copy.
func (b Buffer) Use(data []byte) { *b.Buffer = *bytes.NewBuffer(data) }

var pool = sync.Pool{New: func() any { b := NewBuffer(); return &b }}

// Append appends the encoding of s to dst.
func Append(dst []byte, s thrift.TStruct) []byte {
	b := pool.Get().(*Buffer)
	b.Use(dst)
	if err := s.Write(context.Background(), b.Protocol); err != nil {
		panic(err) // memory does not fail, and the IDL has no union or set to get wrong
	}
	dst = b.Bytes()
	b.Use(nil)
	pool.Put(b)
	return dst
}

// Decode fills s, which keeps no reference to data.
func Decode(data []byte, s thrift.TStruct) error {
	b := pool.Get().(*Buffer)
	b.Use(data)
	err := s.Read(context.Background(), b.Protocol)
	b.Use(nil)
	pool.Put(b)
	return err
}
