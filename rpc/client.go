package rpc

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/binary"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/varvefs/varve/internal/backoff"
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
	// User is who connects, and ActsFor, unless it is empty, who the calls are made as.
	User, ActsFor string
	// TLS, if set, is used for every TCP connection.
	TLS *tls.Config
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
	search  singleflight.Group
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
			Address: "the master at " + address, Dial: TCP(address, options.TLS), User: options.User, ActsFor: options.ActsFor, Timeout: masterTimeout,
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
