package rpc

import (
	"context"
	"fmt"
	"io"

	"github.com/golang/snappy"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// readStep is how much is read before it is checked: little enough to be still
// in the CPU's cache.
const readStep = 256 << 10

// A BlockReader reads a range of a block from a worker. It gives out no byte
// that it has not checked against its checksum.
type BlockReader struct {
	ctx  context.Context
	pool *Pool
	conn *Conn

	wanted int64  // bytes of the range that the caller has yet to get
	skip   int    // bytes before the range, in its first chunk
	coming int64  // bytes that no packet has announced yet
	unread int    // bytes of the present packet that are still in the socket
	sums   []byte // of those bytes
	ready  []byte // checked bytes, in chunk or expanded
	err    error

	chunk    [crc.Chunk]byte
	expanded []byte
}

// ReadBlock starts to read a range, not empty, of a block of the given length.
func (p *Pool) ReadBlock(ctx context.Context, request *api.ReadRequest, blockLength int64) (*BlockReader, error) {
	var first *api.Packet
	conn, err := p.Take(ctx, func(c *Conn) (err error) {
		first, err = api.NewWorkerClient(c.Service(WorkerService)).StreamRead(ctx, request)
		return err
	})
	if err != nil {
		return nil, err
	}
	start, end := crc.Widen(request.Offset, request.Offset+request.Length, blockLength)
	r := &BlockReader{ctx: ctx, pool: p, conn: conn, wanted: request.Length, skip: int(request.Offset - start), coming: end - start}
	if err := conn.within(ctx, func() error { return r.accept(first) }); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Read fills p unless the range ends first. As io.Reader allows, the part of p
// beyond what it returns may be overwritten.
func (r *BlockReader) Read(p []byte) (n int, err error) {
	if r.err != nil {
		return 0, r.err
	}
	if r.wanted == 0 {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), r.wanted)]
	if n = r.takeReady(p); n < len(p) {
		r.err = r.conn.within(r.ctx, func() error {
			for n < len(p) {
				got, err := r.receive(p[n:])
				if err != nil {
					return err
				}
				n += got
			}
			return nil
		})
	}
	r.wanted -= int64(n)
	return n, r.err
}

func (r *BlockReader) takeReady(p []byte) int {
	skipped := min(r.skip, len(r.ready))
	r.skip -= skipped
	n := copy(p, r.ready[skipped:])
	r.ready = r.ready[skipped+n:]
	return n
}

// receive makes some progress, and returns how many bytes that put into p.
func (r *BlockReader) receive(p []byte) (int, error) {
	if r.unread == 0 {
		packet := new(api.Packet)
		if err := r.conn.readFrame(); err != nil {
			return 0, err
		}
		if err := packet.Read(r.ctx, r.conn.in.Protocol); err != nil {
			return 0, err
		}
		if err := r.accept(packet); err != nil {
			return 0, err
		}
		return r.takeReady(p), nil
	}
	direct := min(len(p), readStep) / crc.Chunk * crc.Chunk
	if r.skip == 0 && direct > 0 {
		direct = min(direct, r.unread)
		return direct, r.readChecked(p[:direct])
	}
	chunk := r.chunk[:min(crc.Chunk, r.unread)]
	if err := r.readChecked(chunk); err != nil {
		return 0, err
	}
	r.ready = chunk
	return r.takeReady(p), nil
}

func (r *BlockReader) readChecked(p []byte) error {
	if _, err := io.ReadFull(r.conn.reader, p); err != nil {
		return err
	}
	sums := r.sums[:crc.Len(int64(len(p)))]
	r.sums, r.unread = r.sums[len(sums):], r.unread-len(p)
	return crc.Verify(p, sums)
}

// accept takes in a packet's header, and its bytes too if they are compressed.
func (r *BlockReader) accept(packet *api.Packet) error {
	if packet.Error != nil {
		return FromException(packet.Error)
	}
	length := int64(packet.Length)
	whole := length == r.coming || length%crc.Chunk == 0
	if length <= 0 || length > min(r.coming, buffers.Size) || !whole || int64(len(packet.Checksums)) != crc.Len(length) {
		return fmt.Errorf("malformed packet of %d bytes, with %d to come", length, r.coming)
	}
	r.coming -= length
	if packet.CompressedLength == 0 {
		r.unread, r.sums = int(length), packet.Checksums
		return nil
	}
	if r.expanded == nil {
		r.expanded = buffers.Get(buffers.Size)
	}
	data := r.expanded[:length]
	if err := readCompressed(r.conn.reader, int(packet.CompressedLength), data); err != nil {
		return err
	}
	if err := crc.Verify(data, packet.Checksums); err != nil {
		return err
	}
	r.ready = data
	return nil
}

// readCompressed reads a snappy block of n bytes that must expand to fill data.
func readCompressed(from io.Reader, n int, data []byte) error {
	if n < 0 || n > snappy.MaxEncodedLen(len(data)) {
		return fmt.Errorf("%d bytes cannot be the compressed form of %d", n, len(data))
	}
	block := buffers.Get(n)
	defer buffers.Put(block)
	if _, err := io.ReadFull(from, block); err != nil {
		return err
	}
	if length, err := snappy.DecodedLen(block); err != nil || length != len(data) {
		return errs.New(errs.Corrupt, "a compressed packet has the wrong length")
	}
	if _, err := snappy.Decode(data, block); err != nil {
		return errs.New(errs.Corrupt, "%v", err)
	}
	return nil
}

// Close ends the read. Only a stream that was received to its end leaves the
// connection fit for another.
func (r *BlockReader) Close() {
	if r.conn == nil {
		return
	}
	if r.coming > 0 || r.unread > 0 {
		r.conn.Close()
	}
	r.pool.Put(r.conn)
	buffers.Put(r.expanded)
	r.conn, r.expanded, r.ready, r.err = nil, nil, nil, io.ErrClosedPipe
}
