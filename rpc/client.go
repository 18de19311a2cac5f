package rpc

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// masterTimeout bounds one attempt at a call to a master.
	masterTimeout = time.Minute
	// maxRetry keeps every retry well inside the 30 minutes for which a master
	// remembers a request id.
	maxRetry = 20 * time.Minute
)

// ClientOptions describes a cluster and how patient to be with it.
type ClientOptions struct {
	Masters []string // host:port
	User    string
	// A call to the masters that finds none able to answer is repeated for
	// RetryFor, with a sleep that doubles from RetryBaseSleep to RetryMaxSleep.
	RetryBaseSleep, RetryMaxSleep, RetryFor time.Duration
	// WorkerTimeout bounds each wait for a worker.
	WorkerTimeout time.Duration
}

// A Client talks to a cluster: to whichever master leads, and to its workers.
type Client struct {
	options ClientOptions
	retry   backoff.Policy
	masters []*Pool
	leader  atomic.Int32 // the master to try first
	workers directory

	id       [12]byte
	requests atomic.Uint64
}

// NewClient returns a client that connects as it needs to.
func NewClient(options ClientOptions) *Client {
	c := &Client{options: options}
	c.retry = backoff.Policy{
		Base: options.RetryBaseSleep,
		Max:  options.RetryMaxSleep,
		For:  min(max(options.RetryFor, time.Nanosecond), maxRetry),
	}
	for _, address := range options.Masters {
		c.masters = append(c.masters, NewPool(Endpoint{
			Address: "the master at " + address, Dial: TCP(address), User: options.User, Timeout: masterTimeout,
		}))
	}
	rand.Read(c.id[:])
	return c
}

// Close closes the connections.
func (c *Client) Close() {
	for _, pool := range c.masters {
		pool.Close()
	}
	c.workers.close()
}

// RequestID returns an id that no other request has, to make a change safe to retry.
func (c *Client) RequestID() []byte {
	return binary.BigEndian.AppendUint64(c.id[:len(c.id):len(c.id)], c.requests.Add(1))
}

// Master returns a generated client for one goroutine. It is cheap to make.
func (c *Client) Master() *api.MasterClient {
	return api.NewMasterClient(&leaderCaller{c, MasterService})
}

// Fleet is like Master, for the calls that workers make.
func (c *Client) Fleet() *api.FleetClient { return api.NewFleetClient(&leaderCaller{c, FleetService}) }

// leaderCaller repeats a call until a leader answers it. Every call of a master
// can be repeated: it changes nothing, is idempotent, or has a request id.
type leaderCaller struct {
	*Client
	service string
}

func (c *leaderCaller) Call(ctx context.Context, method string, args, result thrift.TStruct) (thrift.ResponseMeta, error) {
	attempts := backoff.Attempts{Policy: c.retry}
	for {
		err := c.tryEach(ctx, method, args, result)
		if errs.KindOf(err) == errs.Pending { // the master has done the waiting
			attempts = backoff.Attempts{Policy: c.retry}
			continue
		}
		if !worthRetrying(err) {
			return thrift.ResponseMeta{}, err
		}
		if !attempts.Wait(ctx) {
			if ctx.Err() != nil {
				err = fmt.Errorf("%w (%w)", ctx.Err(), err)
			}
			return thrift.ResponseMeta{}, err
		}
	}
}

func (c *leaderCaller) tryEach(ctx context.Context, method string, args, result thrift.TStruct) error {
	var failures []error
	first := int(c.leader.Load())
	for i := range c.masters {
		at := (first + i) % len(c.masters)
		conn, err := c.masters[at].Take(ctx, func(conn *Conn) error {
			return conn.call(ctx, c.service, method, args, result, nil)
		})
		if err == nil {
			c.masters[at].Put(conn)
		}
		if !worthRetrying(err) {
			if at != first {
				c.leader.Store(int32(at))
			}
			return err
		}
		failures = append(failures, err)
	}
	return errs.New(errs.Unavailable, "%v", errors.Join(failures...))
}

func worthRetrying(err error) bool {
	kind := errs.KindOf(err)
	return kind == errs.Unavailable || kind == errs.NotLeader
}
