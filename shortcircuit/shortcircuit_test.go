package shortcircuit

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
	"go.uber.org/goleak"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, failures ...error) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatal(err)
	}
}

// worker has one block, and is its own lease.
type worker struct {
	api.ShortCircuit
	file             string
	address          *api.WorkerAddress
	recalled, closed atomic.Bool
	touches          atomic.Int32
}

type lease struct{ *worker }

func (l lease) Touch()         { l.touches.Add(1) }
func (l lease) Recalled() bool { return l.recalled.Load() }
func (l lease) Close()         { l.closed.Store(true) }

func newWorker(t *testing.T) *worker {
	w := &worker{file: filepath.Join(t.TempDir(), "block")}
	listener, socket, err := Listen("", false)
	must(t, err, os.WriteFile(w.file, []byte("block"), 0o600))
	w.address = &api.WorkerAddress{Socket: socket, UID: int64(os.Geteuid())}
	server := rpc.NewServer(map[string]thrift.TProcessor{rpc.ShortCircuitService: api.NewShortCircuitProcessor(w)}, rpc.ServerOptions{MaxConnections: 10, Log: slog.New(slog.DiscardHandler)})
	server.Serve(listener)
	t.Cleanup(func() { server.Stop(t.Context()) })
	return w
}

func guestOf(ctx context.Context) *Guest {
	guest, _ := GuestOf(rpc.PeerOf(ctx))
	return guest
}

func (w *worker) OpenBlocks(ctx context.Context, _ *api.OpenBlocksRequest) (*api.OpenBlocksResponse, error) {
	file, err := os.Open(w.file)
	guestOf(ctx).Pass(file)
	return rpc.Reply(&api.OpenBlocksResponse{Blocks: []*api.OpenBlock{{LeaseID: guestOf(ctx).Hold(lease{w})}}}, err)
}

func (*worker) Touch(ctx context.Context, r *api.TouchRequest) (*api.TouchResponse, error) {
	return &api.TouchResponse{Recalled: guestOf(ctx).Touch(r.LeaseIDs)}, nil
}

func (*worker) Release(ctx context.Context, r *api.ReleaseRequest) error {
	guestOf(ctx).Release(r.LeaseIDs)
	return nil
}

func (w *worker) open(t *testing.T) (*Client, *Block, error) {
	client := NewClient(w.address, "alice", time.Minute)
	t.Cleanup(client.Close)
	block, err := client.Open(t.Context(), new(api.OpenBlocksRequest), 5)
	return client, block, err
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain until", what)
		}
	}
}

func TestReadsAreReportedAndAnIdleBlockIsGivenBack(t *testing.T) {
	w, got := newWorker(t), make([]byte, 3)
	_, block, err := w.open(t)
	must(t, err)
	await(t, "the worker has heard of reads in three periods", func() bool {
		must(t, block.ReadFull(got, 2))
		return w.touches.Load() >= 3
	})
	if err := block.ReadFull(make([]byte, 4), 2); string(got) != "ock" || !errors.Is(err, errs.Corrupt) || w.closed.Load() {
		t.Fatalf("read %q, and beyond the end %v; released: %t", got, err, w.closed.Load())
	}
	w.recalled.Store(true)
	await(t, "the lease ends", w.closed.Load)
	if err := block.ReadFull(got, 0); !errors.Is(err, os.ErrClosed) {
		t.Fatal(err)
	}
}

func TestLeasesEndWithTheConnection(t *testing.T) {
	w := newWorker(t)
	client, _, err := w.open(t)
	must(t, err)
	client.Close()
	await(t, "the lease ends", w.closed.Load)
}

func TestListenerOfAnotherUserIsNotBelieved(t *testing.T) {
	w := newWorker(t)
	w.address.UID++
	if _, _, err := w.open(t); !errors.Is(err, errs.Unavailable) || !strings.Contains(err.Error(), "is listening") {
		t.Fatal(err)
	}
}
