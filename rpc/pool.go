package rpc

import (
	"context"
	"sync"
)

// maxIdle is how many unused connections a pool keeps.
const maxIdle = 64

// A Pool reuses connections to one server.
type Pool struct {
	endpoint Endpoint

	mu     sync.Mutex
	idle   []*Conn
	closed bool
}

// NewPool returns a pool that connects as it needs to.
func NewPool(endpoint Endpoint) *Pool { return &Pool{endpoint: endpoint} }

// Take runs first, which must be safe to repeat, on a connection. If that
// succeeds the connection is the caller's, to Put back or Close.
//
// An idle connection may have outlived its server. That shows only when it is
// used, so first is then repeated on a new one.
func (p *Pool) Take(ctx context.Context, first func(*Conn) error) (*Conn, error) {
	if c := p.pop(); c != nil {
		err := first(c)
		if err == nil {
			return c, nil
		}
		if !c.hungUp {
			p.Put(c)
			return nil, err
		}
		p.dropIdle()
	}
	c, err := p.endpoint.Connect(ctx)
	if err != nil {
		return nil, err
	}
	if err := first(c); err != nil {
		p.Put(c)
		return nil, err
	}
	return c, nil
}

func (p *Pool) pop() *Conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	c := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return c
}

// Put takes back a connection that has nothing under way.
func (p *Pool) Put(c *Conn) {
	c.timeout = p.endpoint.Timeout
	p.mu.Lock()
	keep := !c.Broken() && !p.closed && len(p.idle) < maxIdle
	if keep {
		p.idle = append(p.idle, c)
	}
	p.mu.Unlock()
	if !keep {
		c.Close()
	}
}

func (p *Pool) dropIdle() {
	for c := p.pop(); c != nil; c = p.pop() {
		c.Close()
	}
}

// Close closes the idle connections, and the others as they come back.
func (p *Pool) Close() {
	p.mu.Lock()
	p.closed = true
	p.mu.Unlock()
	p.dropIdle()
}
