package rpc

import (
	"context"
	"io"
	"net"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// MaxPiece is the most data that one call carries.
const MaxPiece = 4 << 20

// A BlockWriter sends pieces of a file to a worker, with their checksums.
type BlockWriter struct {
	Snappy bool

	sums, squeezed []byte
}

// Write sends a piece and returns the worker's answer to all pieces so far.
// It fills in the request's lengths and checksums.
func (w *BlockWriter) Write(ctx context.Context, c *Conn, request *api.WriteRequest, data []byte) (*api.WriteResponse, error) {
	return w.client(c, request, data).StreamWrite(ctx, request)
}

// Push is Write without waiting for an answer.
func (w *BlockWriter) Push(ctx context.Context, c *Conn, request *api.WriteRequest, data []byte) error {
	return w.client(c, request, data).Push(ctx, request)
}

func (w *BlockWriter) client(c *Conn, request *api.WriteRequest, data []byte) *api.WorkerClient {
	w.sums = crc.Append(w.sums[:0], data)
	request.Length, request.Checksums = int32(len(data)), w.sums
	if w.Snappy {
		data, request.CompressedLength = compress(&w.squeezed, data)
	}
	return api.NewWorkerClient(&caller{conn: c, service: WorkerService, raw: data})
}

// Receive reads the bytes that follow a streamWrite or push, and passes them to
// use, which must not keep them. It does not check the checksums. If it fails
// before it calls use, the connection closes after the reply.
func (p *Peer) Receive(request *api.WriteRequest, use func(data []byte) error) error {
	if request.Length < 0 || request.Length > MaxPiece {
		p.outOfSync = errs.New(errs.Invalid, "a piece of %d bytes is outside the limit of 4 MiB", request.Length)
		return p.outOfSync
	}
	data := buffers.Get(int(request.Length))
	defer buffers.Put(data)
	p.readWithin(stallTimeout)
	if request.CompressedLength != 0 {
		p.outOfSync = readCompressed(p.reader, int(request.CompressedLength), data)
	} else {
		_, p.outOfSync = io.ReadFull(p.reader, data)
	}
	if p.outOfSync != nil {
		return p.outOfSync
	}
	return use(data)
}

// StillWorking sends an empty frame, which restarts the timeout of a client that
// waits on streamWrite or push. Generated clients would not understand it.
func (p *Peer) StillWorking() error {
	// A client that is sending reads these only when its timeout comes. If the
	// socket is full of them, it has enough.
	if !writable(p.raw) {
		return nil
	}
	_ = p.socket.SetWriteDeadline(time.Now().Add(stallTimeout)) // a closed socket fails the write too
	_, err := p.socket.Write(make([]byte, frameHeader))
	return err
}

// writable is true if it cannot tell, so that the write says what is wrong.
func writable(socket net.Conn) bool {
	ready := true
	if conn, ok := socket.(syscall.Conn); ok {
		if raw, err := conn.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) {
				n, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, 0)
				ready = n > 0
			})
		}
	}
	return ready
}
