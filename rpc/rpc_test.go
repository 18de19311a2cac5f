package rpc

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
	"go.uber.org/goleak"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, failures ...error) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, target error, words string) {
	t.Helper()
	if !errors.Is(err, target) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want %v with %q", err, target, words)
	}
}

// master answers stat with the path, once before has had its say.
type master struct {
	api.Master
	before func(ctx context.Context, path string) error
}

func (m master) Stat(ctx context.Context, r *api.StatRequest) (*api.StatResponse, error) {
	var err error
	if m.before != nil {
		err = m.before(ctx, r.Path)
	}
	return Reply(&api.StatResponse{Info: &api.FileInfo{Path: r.Path, Owner: PeerOf(ctx).User()}}, err)
}

func listen(t testing.TB) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	return listener
}

func serveOn(t testing.TB, listener net.Listener, limit int, services map[string]thrift.TProcessor) (*Server, string) {
	server := NewServer(services, ServerOptions{MaxConnections: limit, Log: slog.New(slog.DiscardHandler)})
	server.Serve(listener)
	t.Cleanup(func() { server.Stop(t.Context()) })
	return server, listener.Addr().String()
}

func masterOf(before func(context.Context, string) error) map[string]thrift.TProcessor {
	return map[string]thrift.TProcessor{MasterService: api.NewMasterProcessor(master{before: before})}
}

func clientOf(t testing.TB, retryFor time.Duration, addresses ...string) *Client {
	client := NewClient(ClientOptions{Masters: addresses, User: "alice", RetryFor: retryFor})
	t.Cleanup(client.Close)
	return client
}

func stat(ctx context.Context, c *Client, path string) error {
	response, err := c.Master().Stat(ctx, &api.StatRequest{Path: path})
	if err == nil && (response.Info.Path != path || response.Info.Owner != "alice") {
		return errors.New("got another call's answer: " + response.Info.String())
	}
	return err
}

func TestOneClientServesManyGoroutines(t *testing.T) {
	_, address := serveOn(t, listen(t), 100, masterOf(nil))
	client := clientOf(t, 0, address)
	var group sync.WaitGroup
	for i := range 16 {
		group.Go(func() {
			for n := range 50 {
				if err := stat(t.Context(), client, strings.Repeat("x", i*5000+n)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
}

func TestKindsCrossTheWire(t *testing.T) {
	_, address := serveOn(t, listen(t), 100, masterOf(func(_ context.Context, path string) error {
		if path == "future" {
			return errs.New(999, "a kind of a later release")
		}
		return fmt.Errorf("stat %s: %w", path, errs.NotFound)
	}))
	client := clientOf(t, 0, address)
	wantError(t, stat(t.Context(), client, "/a"), fs.ErrNotExist, "stat /a: does not exist")
	wantError(t, stat(t.Context(), client, "future"), errs.Kind(999), "later release")

	for kind := errs.Internal; kind <= errs.Lost+1; kind++ {
		if inIDL, inGo := api.ErrorKind(kind).String() != "<UNSET>", !strings.Contains(kind.Error(), "unknown"); inIDL != inGo {
			t.Errorf("kind %d: in the IDL %t, in Go %t", kind, inIDL, inGo)
		}
	}
}

func TestCallFollowsTheLeaderAndIsRetried(t *testing.T) {
	var standbyCalls, leaderCalls atomic.Int32
	_, standby := serveOn(t, listen(t), 100, masterOf(func(context.Context, string) error { standbyCalls.Add(1); return errs.NotLeader }))
	_, leader := serveOn(t, listen(t), 100, masterOf(func(context.Context, string) error {
		if leaderCalls.Add(1) < 3 {
			return errs.Unavailable
		}
		return nil
	}))
	client := clientOf(t, time.Minute, standby, leader)
	must(t, stat(t.Context(), client, "/a"), stat(t.Context(), client, "/b"))
	if standbyCalls.Load() != 1 || leaderCalls.Load() != 4 {
		t.Fatalf("the standby had %d calls and the leader %d", standbyCalls.Load(), leaderCalls.Load())
	}
}

func TestLateReplyIsNeverTakenForAnother(t *testing.T) {
	entered, proceed := make(chan struct{}), make(chan struct{})
	_, address := serveOn(t, listen(t), 100, masterOf(func(_ context.Context, path string) error {
		if path == "/slow" {
			entered <- struct{}{}
			<-proceed
		}
		return nil
	}))
	client := clientOf(t, time.Minute, address)
	ctx, cancel := context.WithCancel(t.Context())
	go func() { <-entered; cancel() }()
	wantError(t, stat(ctx, client, "/slow"), context.Canceled, "")

	conn, err := Endpoint{Address: "the master", Dial: TCP(address, nil), User: "alice", Timeout: 20 * time.Millisecond}.Connect(t.Context())
	must(t, err)
	_, err = api.NewMasterClient(conn.Service(MasterService)).Stat(t.Context(), &api.StatRequest{Path: "/slow"})
	wantError(t, err, errs.Unavailable, "did not answer")
	<-entered
	close(proceed)
	if must(t, stat(t.Context(), client, "/next")); !conn.Broken() {
		t.Fatal("a connection that timed out is still in use")
	}
}

func TestIdleConnectionThatWasDroppedCostsNoError(t *testing.T) {
	var peer atomic.Pointer[Peer]
	_, address := serveOn(t, listen(t), 100, masterOf(func(ctx context.Context, _ string) error { peer.Store(PeerOf(ctx)); return nil }))
	client := clientOf(t, 0, address)
	must(t, stat(t.Context(), client, "/a"))
	peer.Load().Disconnect()
	must(t, stat(t.Context(), client, "/b"))
}

func frameOf(name string, body []byte) []byte {
	b := codec.NewBuffer()
	_ = b.Protocol.WriteMessageBegin(context.Background(), name, thrift.CALL, 1)
	b.Write(body)
	return append(binary.BigEndian.AppendUint32(nil, uint32(b.Len())), b.Bytes()...)
}

var hello = frameOf(helloCall, codec.Append(nil, &api.SessionHelloArgs{Request: &api.HelloRequest{User: "bob"}}))

func TestBadInputClosesOnlyItsConnection(t *testing.T) {
	_, address := serveOn(t, listen(t), 100, masterOf(func(_ context.Context, path string) error {
		if path == "panic" {
			panic("a bug")
		}
		return nil
	}))
	client := clientOf(t, 0, address)
	statOf := func(path string) []byte {
		return frameOf("Master:stat", codec.Append(nil, &api.MasterStatArgs{Request: &api.StatRequest{Path: path}}))
	}
	hugeList := []byte{thrift.STRUCT, 0, 1, thrift.LIST, 0, 1, thrift.I64, 0x7f, 0xff, 0xff, 0xff}
	for name, test := range map[string]struct{ input, says string }{
		"oversized":    {"\x01\x00\x00\x01", "16 MiB"},
		"empty":        {"\x00\x00\x00\x00", "malformed"},
		"garbage":      {"\x00\x00\x00\x04junk", "malformed"},
		"no hello":     {string(statOf("/")), "must be Session.hello"},
		"unknown call": {string(hello) + string(frameOf("stat", []byte{0})), "multiplexed"},
		"no request":   {string(hello) + string(frameOf("Master:stat", []byte{0})), "Required field"},
		"huge list":    {string(hello) + string(frameOf("Master:renewLeases", hugeList)), "list begin"},
		"panic":        {string(hello) + string(statOf("panic")), ""},
	} {
		must(t, stat(t.Context(), client, "/before"))
		socket, err := net.Dial("tcp", address)
		must(t, err, socket.SetDeadline(time.Now().Add(time.Minute)))
		_, err = io.WriteString(socket, test.input)
		answer, readErr := io.ReadAll(socket)
		if must(t, err, readErr, socket.Close()); !strings.Contains(string(answer), test.says) {
			t.Errorf("%s: got %q", name, answer)
		}
		must(t, stat(t.Context(), client, "/after"))
	}
	wantError(t, stat(t.Context(), client, strings.Repeat("x", codec.MaxSize)), errs.Invalid, "16 MiB")
}

func TestConnectionLimitIsNamed(t *testing.T) {
	_, address := serveOn(t, listen(t), 1, masterOf(nil))
	must(t, stat(t.Context(), clientOf(t, 0, address), "/a"))
	wantError(t, stat(t.Context(), clientOf(t, 0, address), "/b"), errs.Unavailable, "limit of 1 connections")
}

type flakyListener struct {
	net.Listener
	failures atomic.Int32
}

func (l *flakyListener) Accept() (net.Conn, error) {
	if l.failures.Add(1) <= 3 {
		return nil, syscall.EMFILE
	}
	return l.Listener.Accept()
}

func TestServerOutlastsAcceptErrors(t *testing.T) {
	_, address := serveOn(t, &flakyListener{Listener: listen(t)}, 100, masterOf(nil))
	must(t, stat(t.Context(), clientOf(t, 0, address), "/a"))
}

func TestStopFinishesCallsAndThenCancelsThem(t *testing.T) {
	entered, proceed := make(chan struct{}), make(chan struct{})
	server, address := serveOn(t, listen(t), 100, masterOf(func(ctx context.Context, path string) error {
		switch path {
		case "/short":
			entered <- struct{}{}
			<-proceed
		case "/endless":
			entered <- struct{}{}
			<-ctx.Done()
			return errs.Unavailable
		}
		return nil
	}))
	idler := clientOf(t, 0, address)
	must(t, stat(t.Context(), idler, "/idle"))
	short, endless, stopped := make(chan error), make(chan error), make(chan struct{})
	go func() { short <- stat(t.Context(), clientOf(t, 0, address), "/short") }()
	go func() { endless <- stat(t.Context(), clientOf(t, 0, address), "/endless") }()
	<-entered
	<-entered

	patience, runOut := context.WithCancel(t.Context())
	go func() { server.Stop(patience); close(stopped) }()
	for stat(t.Context(), idler, "/idle") == nil { //nolint:revive // until the stop has begun
	}
	close(proceed)
	must(t, <-short)
	runOut()
	wantError(t, <-endless, errs.Unavailable, "")
	<-stopped
}

func TestGrants(t *testing.T) {
	signer, now := NewSigner([]byte("key")), time.Now()
	grant := &api.Grant{ContentID: 7, UfsPath: "/a", ExpiresMs: now.Add(time.Minute).UnixMilli()}
	signed := signer.Sign(grant)
	if got, err := signer.Check(signed, now); err != nil || !got.Equals(grant) {
		t.Fatalf("got %v, %v", got, err)
	}
	_, err := signer.Check(signed, now.Add(time.Hour))
	wantError(t, err, errs.GrantExpired, "")
	_, err = NewSigner([]byte("other")).Check(signed, now)
	wantError(t, err, errs.Permission, "")
	for i := range signed {
		signed[i] ^= 1
		_, err = signer.Check(signed, now)
		wantError(t, err, errs.Permission, "")
		signed[i] ^= 1
	}
}

// No bytes pass for a grant, and what is signed is read or refused.
func FuzzGrant(f *testing.F) {
	signer := NewSigner([]byte("key"))
	f.Add(codec.Append(nil, &api.Grant{ContentID: 7, UfsPath: "/a", ExpiresMs: 1}))
	f.Add(NewSigner([]byte("other")).Sign(new(api.Grant)))
	f.Fuzz(func(t *testing.T, input []byte) {
		_, err := signer.Check(input, time.UnixMilli(0))
		wantError(t, err, errs.Permission, "")
		if grant, err := signer.Check(signer.appendMAC(slices.Clone(input), input), time.UnixMilli(0)); err == nil {
			if again, err := signer.Check(signer.Sign(grant), time.UnixMilli(0)); err != nil || !again.Equals(grant) {
				t.Fatalf("%v came back as %v: %v", grant, again, err)
			}
		}
	})
}

type reachable struct{ net.Listener }

func (reachable) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero} }

func TestListeningBeyondLoopbackWithoutTLSWarns(t *testing.T) {
	for listener, want := range map[net.Listener]bool{listen(t): false, reachable{listen(t)}: true} {
		var log bytes.Buffer
		server := NewServer(nil, ServerOptions{Log: slog.New(slog.NewTextHandler(&log, nil))})
		server.Serve(listener)
		if server.Stop(t.Context()); strings.Contains(log.String(), "believes any name") != want {
			t.Errorf("on %v it says %q", listener.Addr(), &log)
		}
	}
}

// Clients in other languages must arrive at the same order.
func TestRankIsFixedAndMovesLittle(t *testing.T) {
	if got := mix(0x9e3779b97f4a7c15); got != 0xe220a8397b1dcdaf {
		t.Fatalf("SplitMix64's first output is %#x", got)
	}
	workers, firsts := []*Worker{{ID: 11}, {ID: 22}, {ID: 33}}, map[int64]int{}
	for index := range int32(3000) {
		first := Rank(workers, 5, index)[0]
		if firsts[first.ID]++; first.ID != 33 && Rank(workers[:2], 5, index)[0] != first {
			t.Fatalf("block %d moved although its worker stayed", index)
		}
	}
	for _, w := range workers {
		if firsts[w.ID] < 900 {
			t.Fatalf("the shares are %v", firsts)
		}
	}
}

// Whatever arrives, the connection's goroutine ends and the server goes on.
func FuzzServer(f *testing.F) {
	f.Add(frameOf("Master:stat", codec.Append(nil, &api.MasterStatArgs{Request: &api.StatRequest{Path: "/"}})))
	f.Add([]byte("GET / HTTP/1.1\r\n\r\n"))
	_, address := serveOn(f, listen(f), 100, masterOf(nil))
	client := clientOf(f, 0, address)
	f.Fuzz(func(t *testing.T, input []byte) {
		socket, err := net.Dial("tcp", address)
		must(t, err, socket.SetDeadline(time.Now().Add(10*time.Second)), socket.(*net.TCPConn).SetLinger(0))
		defer socket.Close()
		_, _ = socket.Write(append(hello[:len(hello):len(hello)], input...))
		_ = socket.(*net.TCPConn).CloseWrite()
		if _, err := io.Copy(io.Discard, socket); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatal("the server neither answered nor hung up")
		}
		must(t, stat(t.Context(), client, "/after"))
	})
}
