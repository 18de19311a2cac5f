package shortcircuit

import (
	"context"
	"errors"
	"os"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// maxStep bounds how far a reservation runs ahead of the bytes, and so how
	// much can be evicted for nothing.
	maxStep = 8 << 20
	// writeStep is little enough to be still in the CPU's cache after its checksums.
	writeStep = 256 << 10
)

// A Writer writes one block through a borrowed descriptor. It ends with GiveBack
// or Abort.
type Writer struct {
	conn      *rpc.Conn
	file      *os.File
	blockSize int64
	length    int64
	reserved  int64
	sums      []byte
}

// Borrow starts a block on a connection from Client.Pool.
func Borrow(ctx context.Context, conn *rpc.Conn, request *api.BorrowRequest, blockSize int64) (*Writer, error) {
	w := &Writer{conn: conn, blockSize: blockSize, reserved: request.Length}
	_, err := w.service().Borrow(ctx, request)
	files := conn.Socket().(*clientSocket).take()
	if err == nil && len(files) != 1 {
		conn.Close()
		err = errs.New(errs.Unavailable, "the block's descriptor did not arrive; is the process out of them?")
	}
	if err != nil {
		closeAll(files)
		return nil, err
	}
	w.file = files[0]
	return w, nil
}

func (w *Writer) service() *api.ShortCircuitClient {
	return api.NewShortCircuitClient(w.conn.Service(rpc.ShortCircuitService))
}

// Write appends all of data or none. Every call but the last must bring whole
// chunks. After an error, give the block back and
// send the data as a piece: the worker knows more ways to find room.
func (w *Writer) Write(ctx context.Context, data []byte) error {
	end := w.length + int64(len(data))
	if end > w.reserved {
		ahead := min(end+min(w.length, maxStep), w.blockSize)
		if _, err := w.service().Reserve(ctx, &api.ReserveRequest{Length: ahead}); err != nil {
			return err
		}
		w.reserved = ahead
	}
	sums := w.sums
	for at := w.length; at < end; {
		step := data[at-w.length:][:min(writeStep, end-at)]
		if _, err := w.file.WriteAt(step, at); err != nil {
			return errors.Join(err, w.file.Truncate(w.length))
		}
		sums, at = crc.Append(sums, step), at+int64(len(step))
	}
	w.sums, w.length = sums, end
	return nil
}

// GiveBack hands over what was written, as one piece.
func (w *Writer) GiveBack(ctx context.Context, last bool) (*api.WriteResponse, error) {
	if err := w.file.Close(); err != nil {
		return nil, err
	}
	return w.service().GiveBack(ctx, &api.GiveBackRequest{Length: w.length, Checksums: w.sums, Last: last})
}

// Abort closes the descriptor. Closing the connection then discards the block.
func (w *Writer) Abort() { _ = w.file.Close() }
