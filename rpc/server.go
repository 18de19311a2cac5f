package rpc

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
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
	WorkerService       = "Worker"
	ShortCircuitService = "ShortCircuit"
)

// A Server answers calls, with one goroutine for each connection.
type Server struct {
	log            *slog.Logger
	maxConnections int
	calls          map[string]thrift.TProcessorFunction

	ctx     context.Context // of every call; ends when Stop runs out of patience
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu        sync.Mutex
	stopping  bool
	listeners []net.Listener
	peers     map[*Peer]struct{}
}

// NewServer returns a server of the given services, by multiplex name.
func NewServer(services map[string]thrift.TProcessor, maxConnections int, log *slog.Logger) *Server {
	s := &Server{
		log:            log,
		maxConnections: maxConnections,
		calls:          map[string]thrift.TProcessorFunction{},
		peers:          map[*Peer]struct{}{},
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.add(sessionService, api.NewSessionProcessor(greeter{}))
	for name, processor := range services {
		s.add(name, processor)
	}
	return s
}

func (s *Server) add(service string, processor thrift.TProcessor) {
	for method, call := range processor.ProcessorMap() {
		s.calls[service+thrift.MULTIPLEXED_SEPARATOR+method] = call
	}
}

// Serve accepts connections from listener in the background, until Stop.
func (s *Server) Serve(listener net.Listener) {
	s.mu.Lock()
	defer s.mu.Unlock()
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
			s.log.Warn("cannot accept a connection", "error", err)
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
	if s.stopping || len(s.peers) >= s.maxConnections+beingTold {
		_ = socket.Close()
		return
	}
	peer := &Peer{framer: newFramer(socket), server: s, overLimit: len(s.peers) >= s.maxConnections}
	s.peers[peer] = struct{}{}
	s.running.Go(func() {
		peer.serve()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.peers, peer)
	})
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
