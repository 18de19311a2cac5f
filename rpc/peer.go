package rpc

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
)

const (
	// helloTimeout is how long a new connection may stay silent.
	helloTimeout = time.Minute
	// stallTimeout is how long a peer may stall in the middle of a message.
	stallTimeout = 3 * time.Minute
	// maxHello is the most that is read from a peer that has not said who it is.
	maxHello = 4 << 10
)

// The states of a Peer.
const (
	idle int32 = iota
	busy
	closing
)

// A Peer is the server's end of one connection. Apart from Disconnect, its
// methods are for the handler of the call under way.
type Peer struct {
	framer
	raw       net.Conn // below any TLS
	server    *Server
	overLimit bool
	state     atomic.Int32

	call string // under way

	certificate *x509.Certificate // nil without TLS
	login, user string

	heir      func(net.Conn) // gets the socket after the reply
	timed     bool           // a read deadline is set
	attached  []io.Closer
	stream    *outgoing // follows the reply
	outOfSync error     // raw bytes were lost, so the next frame cannot be found
}

type peerKey struct{}

// PeerOf returns the connection that a handler's call came on.
func PeerOf(ctx context.Context) *Peer { return ctx.Value(peerKey{}).(*Peer) }

// Call is the name of the call under way, such as "stat".
func (p *Peer) Call() string { return methodOf(p.call) }

// HandOver has the connection used for something else after the reply. It is closed
// when use returns.
func (p *Peer) HandOver(use func(net.Conn)) { p.heir = use }

// Socket returns the connection itself.
func (p *Peer) Socket() net.Conn { return p.socket }

// Disconnect ends the connection. Any goroutine may call it.
func (p *Peer) Disconnect() { _ = p.raw.Close() }

// Attached returns the connection's value of type T, which create makes on
// first use. It is closed when the connection ends.
func Attached[T io.Closer](p *Peer, create func() T) T {
	for _, value := range p.attached {
		if found, ok := value.(T); ok {
			return found
		}
	}
	value := create()
	p.attached = append(p.attached, value)
	return value
}

func (p *Peer) closeWhenIdle() {
	if p.state.Swap(closing) == idle {
		p.Disconnect()
	}
}

func (p *Peer) serve() {
	defer p.cleanUp()
	if p.secure(p.server.ctx) != nil {
		return
	}
	var ctx context.Context
	for known := (*period)(nil); ; {
		size, err := p.awaitCall()
		if _, oversized := errors.AsType[*oversizedError](err); oversized {
			p.refuse("", 0, thrift.PROTOCOL_ERROR, err)
		}
		if err != nil || !p.state.CompareAndSwap(idle, busy) {
			return
		}
		if present := p.server.period.Load(); present != known {
			known, ctx = present, context.WithValue(present.ctx, peerKey{}, p)
		}
		if !p.answer(ctx, size) || !p.state.CompareAndSwap(busy, idle) {
			return
		}
		if p.heir != nil {
			_ = p.socket.SetDeadline(time.Time{}) // on a closed socket the heir fails too
			p.heir(p.socket)
			return
		}
	}
}

func (p *Peer) cleanUp() {
	if cause := recover(); cause != nil {
		p.server.Log.Error("a handler panicked", "cause", cause, "stack", string(debug.Stack()))
	}
	p.Disconnect()
	p.endStream()
	for _, value := range p.attached {
		if err := value.Close(); err != nil {
			p.server.Log.Warn("cannot clean up after a connection", "error", err)
		}
	}
}

// awaitCall has no deadline once the peer has said hello: clients keep idle
// connections, and TCP keep-alive finds the dead ones.
func (p *Peer) awaitCall() (int, error) {
	switch {
	case p.user == "":
		p.readWithin(p.helloPatience())
	case p.timed:
		p.timed = false
		_ = p.socket.SetReadDeadline(time.Time{}) // on a closed socket the read fails too
	}
	return p.frameSize()
}

func (p *Peer) helloPatience() time.Duration {
	if p.overLimit {
		return time.Second
	}
	return helloTimeout
}

func (p *Peer) readWithin(d time.Duration) {
	p.timed = true
	_ = p.socket.SetReadDeadline(time.Now().Add(d))
}

func (p *Peer) send(raw []byte) error {
	_ = p.socket.SetWriteDeadline(time.Now().Add(stallTimeout))
	return p.flush(raw)
}

var errNoHello = errors.New("the first call on a connection must be Session.hello, in at most 4 KiB")

// answer serves one call and reports whether the connection can take another.
func (p *Peer) answer(ctx context.Context, size int) bool {
	if p.user == "" && size > maxHello {
		p.refuse("", 0, thrift.PROTOCOL_ERROR, errNoHello)
		return false
	}
	if p.reader.Buffered() < size && !p.timed {
		p.readWithin(stallTimeout)
	}
	if p.readBody(size) != nil {
		return false
	}
	name, _, seq, err := p.in.Protocol.ReadMessageBegin(ctx)
	if err != nil {
		p.refuse("", 0, thrift.PROTOCOL_ERROR, fmt.Errorf("malformed call: %w", err))
		return false
	}
	call, known := p.server.calls[name]
	switch {
	case !known && strings.HasPrefix(name, MasterService+":") && p.server.calls[MasterService+":describe"].took == nil:
		p.refuse(name, seq, thrift.UNKNOWN_METHOD, errors.New("this is a journal's or a worker's port, and not a master's alluxio.master.rpc.port"))
		return false
	case !known:
		p.refuse(name, seq, thrift.UNKNOWN_METHOD, fmt.Errorf("unknown call %.100q; calls are multiplexed, as in Master:stat", name))
		return false
	case p.user == "" && name != helloCall:
		p.refuse(name, seq, thrift.PROTOCOL_ERROR, errNoHello)
		return false
	}

	p.call = name
	p.beginFrame()
	began := time.Now()
	ok, cause := call.Process(ctx, seq, p.in.Protocol, p.out.Protocol)
	took := time.Since(began)
	if call.took(took); p.server.Log.Enabled(ctx, slog.LevelDebug) {
		p.server.Log.Debug("answered", "call", name, "user", p.user, "peer", p.raw.RemoteAddr(), "took", took)
	}
	if err := p.endFrame(); err != nil {
		p.refuse(name, seq, thrift.INTERNAL_ERROR, err)
		return false
	}
	if !ok {
		p.server.Log.Warn("closing a connection", "peer", p.socket.RemoteAddr(), "call", name, "error", cause)
	}
	if p.stream != nil {
		err = p.sendStream()
	} else {
		err = p.send(nil)
	}
	return ok && err == nil && p.outOfSync == nil && !p.overLimit
}

// refuse tells the peer why its connection is about to close.
func (p *Peer) refuse(name string, seq, kind int32, cause error) {
	p.server.Log.Warn("closing a connection", "peer", p.socket.RemoteAddr(), "error", cause)
	ctx, out := context.Background(), p.out.Protocol
	p.beginFrame()
	_ = errors.Join( // nothing is left to do about a failure
		out.WriteMessageBegin(ctx, methodOf(name), thrift.EXCEPTION, seq),
		thrift.NewTApplicationException(kind, cause.Error()).Write(ctx, out),
		p.endFrame(),
		p.send(nil),
	)
}
