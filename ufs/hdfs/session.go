package hdfs

import (
	"context"
	"net"
	"sync/atomic"
	"time"

	gohdfs "github.com/colinmarc/hdfs/v2"

	"github.com/varvefs/varve/internal/errs"
)

// A session is one client of the library, with the means to interrupt it.
type session struct {
	*gohdfs.Client // nil until it has connected
	timeout        time.Duration
	started        time.Time
	first          int // the namenode that it tried first
	// alive ends with the session, which closes its sockets.
	alive context.Context
	kill  context.CancelCauseFunc
	// failed keeps the session from being used again.
	failed bool
	idle   *time.Timer
	// breaks counts the reads from its sockets that have failed.
	breaks atomic.Int64
}

func newSession(timeout time.Duration) *session {
	s := &session{timeout: timeout, started: time.Now()}
	s.alive, s.kill = context.WithCancelCause(context.Background())
	return s
}

func (s *session) dial(_ context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: s.timeout / 3}).DialContext(s.alive, network, address)
	if err != nil {
		return nil, err
	}
	return &mortalConn{conn, &s.breaks, context.AfterFunc(s.alive, func() { _ = conn.Close() })}, nil
}

// A mortalConn is closed with its session at the latest.
type mortalConn struct {
	net.Conn
	breaks  *atomic.Int64
	release func() bool
}

func (c *mortalConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if err != nil {
		c.breaks.Add(1)
	}
	return n, err
}

func (c *mortalConn) Close() error {
	c.release()
	return c.Conn.Close()
}

// watch runs a call of the library, and ends the session if that takes too long
// or ctx ends.
func (s *session) watch(ctx context.Context, call func() error) error {
	timer := time.AfterFunc(s.timeout, func() { s.kill(context.DeadlineExceeded) })
	defer timer.Stop()
	defer context.AfterFunc(ctx, func() { s.kill(ctx.Err()) })()
	err := call()
	if err != nil && s.alive.Err() != nil {
		err = errs.New(errs.Unavailable, "HDFS has not answered: %v", context.Cause(s.alive))
	}
	if err != nil && kindOf(err) == errs.Unavailable {
		s.failed = true
	}
	return err
}

func (s *session) end() {
	if s.kill(nil); s.Client != nil {
		_ = s.Close() // of a socket that is closed already
	}
}
