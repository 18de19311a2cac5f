package rpc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"reflect"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// dialTimeout bounds connecting, and again the greeting.
const dialTimeout = 5 * time.Second

// A Conn is the client's end of one connection, for one call at a time. After
// any failure but an exception from the server, it is broken for good.
type Conn struct {
	framer
	address string
	timeout time.Duration
	seq     int32
	broken  error
	// hungUp is set when the server closed or reset the connection, which on an
	// idle one only means that the server has restarted since.
	hungUp bool
}

// A Dialer opens a socket to one server.
type Dialer func(context.Context) (net.Conn, error)

// An Endpoint is a server, and how to talk to it.
type Endpoint struct {
	Address string // for messages
	Dial    Dialer
	// User is who connects, and ActsFor, unless it is empty, who the calls are made as.
	User, ActsFor string
	// Timeout bounds each call, and each wait for more of a stream.
	Timeout time.Duration
}

// Connect dials the server and says hello.
func (e Endpoint) Connect(ctx context.Context) (*Conn, error) {
	dialCtx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	socket, err := e.Dial(dialCtx)
	if err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if errs.KindOf(err) == errs.Permission {
			return nil, fmt.Errorf("cannot use %s: %w", e.Address, err)
		}
		if dialErr, ok := errors.AsType[*net.OpError](err); ok {
			err = dialErr.Err // without the address, which is named below
		}
		return nil, errs.New(errs.Unavailable, "cannot reach %s: %w", e.Address, err)
	}
	c := &Conn{framer: newFramer(socket), address: e.Address, timeout: dialTimeout}
	hello := &api.HelloRequest{User: e.User, ProtocolVersion: api.PROTOCOL_VERSION}
	if e.ActsFor != "" {
		hello.ActsFor = &e.ActsFor
	}
	if _, err := api.NewSessionClient(c.Service(sessionService)).Hello(ctx, hello); err != nil {
		c.Close()
		return nil, err
	}
	c.timeout = e.Timeout
	return c, nil
}

// Socket returns the connection itself.
func (c *Conn) Socket() net.Conn { return c.socket }

// SetTimeout replaces the endpoint's timeout, until the connection is put back
// in its pool.
func (c *Conn) SetTimeout(timeout time.Duration) { c.timeout = timeout }

// Broken reports whether the connection is of no more use.
func (c *Conn) Broken() bool { return c.broken != nil }

// Close ends the connection, and with it whatever the server holds for it.
func (c *Conn) Close() {
	if c.broken == nil {
		c.broken = errs.New(errs.Unavailable, "the connection to %s is closed", c.address)
	}
	_ = c.socket.Close() // nothing is buffered, so nothing can be lost
}

// Service adapts the connection for a generated client. An exception comes
// back as an error of its kind, and a network failure as Unavailable.
func (c *Conn) Service(name string) thrift.TClient { return &caller{conn: c, service: name} }

type caller struct {
	conn    *Conn
	service string
	raw     []byte // follows the call's frame
}

func (c *caller) Call(ctx context.Context, method string, args, result thrift.TStruct) (thrift.ResponseMeta, error) {
	return thrift.ResponseMeta{}, c.conn.call(ctx, c.service, method, args, result, c.raw)
}

func (c *Conn) call(ctx context.Context, service, method string, args, result thrift.TStruct, raw []byte) error {
	if c.broken != nil {
		return c.broken
	}
	kind := thrift.CALL
	if result == nil {
		kind = thrift.ONEWAY
	}
	c.seq++
	c.beginFrame()
	if err := errors.Join(
		c.out.Protocol.WriteMessageBegin(ctx, service+thrift.MULTIPLEXED_SEPARATOR+method, kind, c.seq),
		args.Write(ctx, c.out.Protocol),
		c.endFrame(),
	); err != nil {
		c.out.Reset()
		return errs.New(errs.Invalid, "%v", err)
	}
	if err := c.within(ctx, func() error {
		if err := c.send(raw); err != nil || result == nil {
			return err
		}
		return c.readReply(ctx, result)
	}); err != nil {
		return err
	}
	if r, ok := result.(interface{ GetError() *api.VarveException }); ok && r.GetError() != nil {
		return FromException(r.GetError())
	}
	return nil
}

// readFrame takes an empty frame as a sign that the server is still at work.
func (c *Conn) readFrame() error {
	for {
		size, err := c.frameSize()
		if err == nil && size > 0 {
			return c.readBody(size)
		}
		if err == nil {
			err = c.socket.SetDeadline(time.Now().Add(c.timeout))
		}
		if err != nil {
			return err
		}
	}
}

// send gives raw bytes more time for as long as the server sends such signs. It cannot
// try again after a deadline instead, since TLS would not survive that.
func (c *Conn) send(raw []byte) error {
	if len(raw) == 0 {
		return c.flush(nil)
	}
	_ = c.socket.SetWriteDeadline(time.Time{}) // a closed socket fails the write too
	sent, watched := make(chan struct{}), make(chan struct{})
	watch := time.AfterFunc(c.timeout, func() {
		defer close(watched)
		for c.signed() {
			select {
			case <-sent:
				return
			case <-time.After(c.timeout):
			}
		}
		_ = c.socket.SetWriteDeadline(time.Now())
	})
	err := c.flush(raw)
	if close(sent); !watch.Stop() {
		<-watched
		_ = c.socket.SetDeadline(time.Now().Add(c.timeout))
	}
	return err
}

// signed takes the signs that have arrived, and reports whether there were any.
func (c *Conn) signed() (signed bool) {
	_ = c.socket.SetReadDeadline(time.Now().Add(10 * time.Millisecond)) // a closed socket fails the read too
	for {
		if header, err := c.reader.Peek(frameHeader); err != nil || [frameHeader]byte(header) != [frameHeader]byte{} {
			return signed
		}
		_, _ = c.reader.Discard(frameHeader)
		signed = true
	}
}

func (c *Conn) readReply(ctx context.Context, result thrift.TStruct) error {
	if err := c.readFrame(); err != nil {
		return err
	}
	_, kind, seq, err := c.in.Protocol.ReadMessageBegin(ctx)
	switch {
	case err != nil:
		return err
	case kind == thrift.EXCEPTION:
		refusal := thrift.NewTApplicationException(thrift.UNKNOWN_APPLICATION_EXCEPTION, "")
		if err := refusal.Read(ctx, c.in.Protocol); err != nil {
			return err
		}
		if refusal.TypeId() == thrift.UNKNOWN_METHOD {
			return errs.New(errs.Unsupported, "%s: %v", c.address, refusal)
		}
		return errs.New(errs.Invalid, "%s: %v", c.address, refusal)
	case kind != thrift.REPLY || seq != c.seq:
		return fmt.Errorf("got message %d of type %d in reply to call %d", seq, kind, c.seq)
	}
	// Decoding only sets fields, and a retry must not find the last attempt's.
	reflect.ValueOf(result).Elem().SetZero()
	return result.Read(ctx, c.in.Protocol)
}

// within runs I/O under the timeout and ctx. Any failure breaks the connection.
func (c *Conn) within(ctx context.Context, exchange func() error) error {
	err := ctx.Err()
	if err == nil {
		err = c.socket.SetDeadline(time.Now().Add(c.timeout))
	}
	if err != nil {
		return c.fail(ctx, err)
	}
	if ctx.Done() != nil {
		stop := context.AfterFunc(ctx, func() { _ = c.socket.Close() })
		defer func() {
			if !stop() {
				c.Close()
			}
		}()
	}
	if err := exchange(); err != nil {
		return c.fail(ctx, err)
	}
	return nil
}

func (c *Conn) fail(ctx context.Context, err error) error {
	switch {
	case ctx.Err() != nil:
		c.broken = ctx.Err()
	case errs.KindOf(err) != errs.Internal:
		c.broken = err
	case errs.KindOf(explainTLS(err)) == errs.Permission: // a client hears this only after its handshake
		c.broken = fmt.Errorf("cannot use %s: %w", c.address, explainTLS(err))
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.broken = errs.New(errs.Unavailable, "%s did not answer within %v", c.address, c.timeout)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		c.broken, c.hungUp = errs.New(errs.Unavailable, "%s closed the connection", c.address), true
	default:
		c.broken, c.hungUp = errs.New(errs.Unavailable, "the connection to %s failed: %v", c.address, err), true
	}
	c.Close()
	return c.broken
}
