package rpc

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/thrift/api"
)

func init() {
	// Left on, generated code starts a goroutine and a ticker for every call.
	thrift.ServerConnectivityCheckInterval = 0
}

// The names under which the services are multiplexed.
const (
	sessionService      = "Session"
	MasterService       = "Master"
	FleetService        = "Fleet"
	QuorumService       = "Quorum"
	WorkerService       = "Worker"
	ShortCircuitService = "ShortCircuit"
)

// ServerOptions says whom a server takes.
type ServerOptions struct {
	MaxConnections int
	// TLS, if set, is required of every TCP connection.
	TLS *tls.Config
	// MayActFor decides on impersonation. Without it there is none.
	MayActFor func(peer net.Addr, login, user string) bool
	// Timer, if set, is asked once for each kind of call, such as Master:stat, for what
	// hears how long one has taken.
	Timer func(call string) func(time.Duration)
	Log   *slog.Logger
}

// A Server answers calls, with one goroutine for each connection.
type Server struct {
	ServerOptions
	calls map[string]handler

	ctx     context.Context // of every call; ends when Stop runs out of patience
	cancel  context.CancelFunc
	period  atomic.Pointer[period]
	running sync.WaitGroup

	mu        sync.Mutex
	stopping  bool
	listeners []net.Listener
	peers     map[*Peer]struct{}
}

type handler struct {
	thrift.TProcessorFunction
	took func(time.Duration)
}

// A period lasts from one Interrupt to the next.
type period struct {
	ctx context.Context
	end context.CancelFunc
}

// NewServer returns a server of the given services, by multiplex name.
func NewServer(services map[string]thrift.TProcessor, options ServerOptions) *Server {
	s := &Server{ServerOptions: options, calls: map[string]handler{}, peers: map[*Peer]struct{}{}}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.Interrupt()
	s.add(sessionService, api.NewSessionProcessor(greeter{}))
	for name, processor := range services {
		s.add(name, processor)
	}
	return s
}

func (s *Server) add(service string, processor thrift.TProcessor) {
	for method, call := range processor.ProcessorMap() {
		name, took := service+thrift.MULTIPLEXED_SEPARATOR+method, func(time.Duration) {}
		if s.Timer != nil {
			took = s.Timer(name)
		}
		s.calls[name] = handler{call, took}
	}
}

// Serve accepts connections from listener in the background, until Stop.
func (s *Server) Serve(listener net.Listener) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if address, ok := listener.Addr().(*net.TCPAddr); ok && s.TLS == nil && !address.IP.IsLoopback() {
		s.Log.Warn("listening beyond loopback without TLS: this daemon believes any name that a caller states, a superuser's and a daemon's too; "+
			"set alluxio.network.tls.enabled=true, or let only trusted machines reach it", "address", address)
	}
	s.listeners = append(s.listeners, listener)
	s.running.Go(func() { s.accept(listener) })
}

func (s *Server) accept(listener net.Listener) {
	policy := backoff.Policy{Base: 5 * time.Millisecond, Max: time.Second}
	for failures := 0; ; {
		socket, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // out of descriptors, most likely, and that passes
			failures++
			s.Log.Warn("cannot accept a connection", "error", err)
			backoff.Sleep(s.ctx, policy.Delay(failures))
		default:
			failures = 0
			s.admit(socket)
		}
	}
}

func (s *Server) admit(socket net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A connection over the limit stays just long enough to be told why.
	const beingTold = 128
	if s.stopping || len(s.peers) >= s.MaxConnections+beingTold {
		_ = socket.Close()
		return
	}
	peer := &Peer{framer: newFramer(socket), raw: socket, server: s, overLimit: len(s.peers) >= s.MaxConnections}
	s.peers[peer] = struct{}{}
	s.running.Go(func() {
		peer.serve()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.peers, peer)
	})
}

// Interrupt ends the contexts of the calls under way.
func (s *Server) Interrupt() {
	next := new(period)
	next.ctx, next.end = context.WithCancel(s.ctx)
	if last := s.period.Swap(next); last != nil {
		last.end()
	}
}

// Stop takes no more calls and lets those under way finish, until ctx ends.
// Then it cancels them. It returns when every handler has.
func (s *Server) Stop(ctx context.Context) {
	s.mu.Lock()
	s.stopping = true
	for _, listener := range s.listeners {
		_ = listener.Close()
	}
	for peer := range s.peers {
		peer.closeWhenIdle()
	}
	s.mu.Unlock()

	defer s.cancel()
	defer context.AfterFunc(ctx, func() {
		s.cancel()
		s.mu.Lock()
		defer s.mu.Unlock()
		for peer := range s.peers {
			peer.Disconnect()
		}
	})()
	s.running.Wait()
}
