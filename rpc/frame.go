package rpc

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"

	"github.com/varvefs/varve/internal/codec"
)

const (
	frameHeader = 4
	// keptBuffer is the most memory that an idle connection keeps for frames.
	keptBuffer = 64 << 10
)

// framer reads and writes the frames of one connection, for either end.
type framer struct {
	socket  net.Conn
	reader  *bufio.Reader
	frame   []byte
	in, out codec.Buffer
	start   int // of the frame being built in out
}

func newFramer(socket net.Conn) framer {
	return framer{
		socket: socket,
		reader: bufio.NewReaderSize(socket, 16<<10),
		in:     codec.NewBuffer(),
		out:    codec.NewBuffer(),
	}
}

// frameSize waits for the next frame and consumes its header.
func (f *framer) frameSize() (int, error) {
	header, err := f.reader.Peek(frameHeader)
	if err != nil {
		return 0, err
	}
	size := binary.BigEndian.Uint32(header)
	if size > codec.MaxSize {
		return 0, &oversizedError{int64(size)}
	}
	_, err = f.reader.Discard(frameHeader)
	return int(size), err
}

// readBody puts a frame's body into f.in. Its memory grows only as bytes
// arrive, so a declared size costs the sender as much as it costs us.
func (f *framer) readBody(size int) error {
	body := f.frame[:0]
	for len(body) < size {
		step := min(size-len(body), max(len(body), keptBuffer))
		body = slices.Grow(body, step)[:len(body)+step]
		if _, err := io.ReadFull(f.reader, body[len(body)-step:]); err != nil {
			return err
		}
	}
	if cap(body) <= keptBuffer {
		f.frame = body
	}
	f.in.Use(body)
	return nil
}

func (f *framer) beginFrame() {
	f.start = f.out.Len()
	f.out.Write(make([]byte, frameHeader))
}

// endFrame queues the frame, unless it is empty or too large.
func (f *framer) endFrame() error {
	size := f.out.Len() - f.start - frameHeader
	switch {
	case size == 0:
		f.out.Truncate(f.start)
	case size > codec.MaxSize:
		f.out.Truncate(f.start)
		return &oversizedError{int64(size)}
	default:
		binary.BigEndian.PutUint32(f.out.Bytes()[f.start:], uint32(size))
	}
	return nil
}

// flush sends the queued frames and then raw, in one system call.
func (f *framer) flush(raw []byte) (err error) {
	switch {
	case len(raw) > 0:
		_, err = (&net.Buffers{f.out.Bytes(), raw}).WriteTo(f.socket)
	case f.out.Len() > 0:
		_, err = f.socket.Write(f.out.Bytes())
	}
	if f.out.Reset(); f.out.Cap() > keptBuffer {
		f.out.Use(nil)
	}
	return err
}

type oversizedError struct{ size int64 }

func (e *oversizedError) Error() string {
	if e.size>>24 == handshakeByte {
		return "the peer speaks TLS, and alluxio.network.tls.enabled is false here"
	}
	return fmt.Sprintf("a frame of %d bytes is over the limit of 16 MiB (Varve speaks framed Thrift, not gRPC or HTTP)", e.size)
}
