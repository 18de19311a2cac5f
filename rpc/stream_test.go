package rpc

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
	"pgregory.net/rapid"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/seeded"
	"github.com/varvefs/varve/thrift/api"
)

// worker serves one block from a file, with the checksums of data.
type worker struct {
	api.Worker
	data []byte
	file *os.File
	pool *Pool
	// stall is how long a push takes, while it reports progress.
	stall time.Duration
}

func newWorker(t *testing.T, stall time.Duration) *worker {
	w := &worker{data: make([]byte, 2*buffers.Size+5000), stall: stall}
	_, _ = rand.NewChaCha8([32]byte{}).Read(w.data[:buffers.Size]) // the rest compresses
	var err error
	w.file, err = os.Create(filepath.Join(t.TempDir(), "block"))
	must(t, err)
	_, err = w.file.Write(w.data)
	must(t, err)
	_, address := serveOn(t, listen(t), 100, map[string]thrift.TProcessor{WorkerService: api.NewWorkerProcessor(w)})
	w.pool = NewPool(Endpoint{Address: "the worker", Dial: TCP(address, nil), User: "alice", Timeout: time.Minute})
	t.Cleanup(func() { w.pool.Close(); _ = w.file.Close() })
	return w
}

type fileSource struct {
	*worker
	at, end int64
}

func (s *fileSource) Next() (Span, error) {
	at, n := s.at, min(buffers.Size, s.end-s.at)
	if s.at += n; n == 0 {
		return Span{}, io.EOF
	}
	return Span{Length: int(n), Checksums: crc.Append(nil, s.data[at:at+n]), File: s.file, Offset: at}, nil
}

func (*fileSource) Close() {}

func (w *worker) StreamRead(ctx context.Context, r *api.ReadRequest) (*api.Packet, error) {
	at, end := crc.Widen(r.Offset, r.Offset+r.Length, int64(len(w.data)))
	return Reply(PeerOf(ctx).Stream(&fileSource{w, at, end}, r.Snappy))
}

func (w *worker) Push(ctx context.Context, r *api.WriteRequest) error {
	return PeerOf(ctx).Receive(r, func([]byte) error {
		for end := time.Now().Add(w.stall); r.Offset == 0 && time.Now().Before(end); time.Sleep(5 * time.Millisecond) {
			if err := PeerOf(ctx).StillWorking(); err != nil {
				return err
			}
		}
		return nil
	})
}

func (*worker) StreamWrite(ctx context.Context, r *api.WriteRequest) (*api.WriteResponse, error) {
	return Reply(&api.WriteResponse{}, PeerOf(ctx).Receive(r, func(data []byte) error { return crc.Verify(data, r.Checksums) }))
}

func (w *worker) read(ctx context.Context, request *api.ReadRequest, step int) (got []byte, err error) {
	r, err := w.pool.ReadBlock(ctx, request, int64(len(w.data)))
	if err != nil {
		return nil, err
	}
	defer r.Close()
	for buf := make([]byte, step); err == nil; {
		var n int
		n, err = r.Read(buf)
		got = append(got, buf[:n]...)
	}
	return got, err
}

func TestAnyRangeInAnySteps(t *testing.T) {
	w, ctx := newWorker(t, 0), t.Context()
	seeded.Check(t, "100", func(t *rapid.T) {
		offset := rapid.IntRange(0, len(w.data)-1).Draw(t, "offset")
		length := rapid.IntRange(1, len(w.data)-offset).Draw(t, "length")
		request := &api.ReadRequest{Offset: int64(offset), Length: int64(length), Snappy: rapid.Bool().Draw(t, "snappy")}
		got, err := w.read(ctx, request, rapid.SampledFrom([]int{100, 4096, 5000, 300_000, 3 << 20}).Draw(t, "step"))
		if err != io.EOF || !bytes.Equal(got, w.data[offset:offset+length]) { //nolint:errorlint // exactly EOF
			t.Fatalf("got %d bytes and %v", len(got), err)
		}
	})
}

func TestNoBadByteIsGivenOut(t *testing.T) {
	w := newWorker(t, 0)
	const bad = buffers.Size + 70_000
	_, err := w.file.WriteAt([]byte{1}, bad)
	must(t, err)
	for _, snappy := range []bool{false, true} {
		got, err := w.read(t.Context(), &api.ReadRequest{Length: int64(len(w.data)), Snappy: snappy}, 50_000)
		if wantError(t, err, errs.Corrupt, ""); len(got) > bad || !bytes.HasPrefix(w.data, got) {
			t.Fatalf("got %d bytes", len(got))
		}
	}
	must(t, w.file.Truncate(100_000))
	_, err = w.read(t.Context(), &api.ReadRequest{Length: 200_000}, 1<<20)
	wantError(t, err, errs.Unavailable, "")
}

// The worker stalls for longer than the timeout: once with the client waiting
// for an answer, and once with it stuck in sending.
func TestSignsOfProgressKeepAWriterWaiting(t *testing.T) {
	w := newWorker(t, 2500*time.Millisecond)
	for _, pushes := range []int64{1, 64} {
		conn, err := w.pool.Take(t.Context(), func(conn *Conn) (err error) {
			conn.SetTimeout(2 * time.Second)
			writer := new(BlockWriter)
			for offset := int64(0); offset < pushes && err == nil; offset++ {
				err = writer.Push(t.Context(), conn, &api.WriteRequest{Offset: offset}, w.data[:buffers.Size])
			}
			if writer.Snappy = true; err == nil {
				_, err = writer.Write(t.Context(), conn, new(api.WriteRequest), w.data[buffers.Size:])
			}
			return err
		})
		must(t, err)
		conn.Close()
	}
}

// A reader gives out nothing but bytes that match checksums, whatever a server sends.
func FuzzBlockReader(f *testing.F) {
	data := bytes.Repeat([]byte("varve"), 1000)
	packet := codec.Append(nil, &api.Packet{Length: int32(len(data)), Checksums: crc.Append(nil, data)})
	f.Add(append(append([]byte{0, 0, 0, byte(len(packet))}, packet...), data...))
	f.Fuzz(func(t *testing.T, input []byte) {
		socket, _ := net.Pipe()
		conn := &Conn{framer: newFramer(socket), timeout: time.Minute}
		conn.reader = bufio.NewReader(bytes.NewReader(input))
		pool := NewPool(Endpoint{})
		defer pool.Close()
		r := &BlockReader{ctx: t.Context(), pool: pool, conn: conn, wanted: int64(len(data)), coming: int64(len(data))}
		defer r.Close()
		if got, err := io.ReadAll(r); err == nil && len(got) != len(data) {
			t.Fatalf("a stream of %d bytes ended without an error", len(got))
		}
	})
}
