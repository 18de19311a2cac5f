package testcluster

import (
	"bytes"
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/backoff"
)

// relayHost is where a relayed daemon is believed to be.
const relayHost = "127.0.0.2"

// A Fate is what becomes of some bytes.
type Fate int

const (
	// Pass sends them on.
	Pass Fate = iota
	// Hold keeps them until the rule changes its mind, as a partition does.
	Hold
	// Cut drops them, and ends the connection.
	Cut
)

// A Rule decides on bytes of the connection whose caller began with opening.
type Rule func(opening []byte, reply bool) Fate

// A Relay stands before a daemon's port. It is safe for concurrent use.
type Relay struct {
	listener net.Listener
	rule     atomic.Pointer[Rule]
	ctx      context.Context
	stop     context.CancelFunc
	running  sync.WaitGroup
}

func newRelay(port string) (*Relay, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort(relayHost, port))
	if err != nil {
		return nil, err
	}
	r := &Relay{listener: listener}
	r.ctx, r.stop = context.WithCancel(context.Background())
	r.Set(nil)
	r.running.Go(func() {
		for caller, err := listener.Accept(); err == nil; caller, err = listener.Accept() {
			r.running.Go(func() { r.carry(caller, net.JoinHostPort("127.0.0.1", port)) })
		}
	})
	return r, nil
}

// Set changes the rule. With nil, all passes.
func (r *Relay) Set(rule Rule) {
	if rule == nil {
		rule = func([]byte, bool) Fate { return Pass }
	}
	r.rule.Store(&rule)
}

func (r *Relay) carry(caller net.Conn, target string) {
	defer caller.Close()
	daemon, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	ctx, end := context.WithCancel(r.ctx)
	context.AfterFunc(ctx, func() { _, _ = caller.Close(), daemon.Close() })
	var opening atomic.Pointer[[]byte]
	opening.Store(new([]byte))
	pump := func(to, from net.Conn, reply bool) {
		defer end()
		for buf := make([]byte, 64<<10); ; {
			n, err := from.Read(buf)
			if head := *opening.Load(); !reply && len(head) < 512 {
				opening.Store(new(slices.Concat(head, buf[:min(n, 512)])))
			}
			if !r.passes(ctx, *opening.Load(), reply) || err != nil {
				return
			}
			if _, err := to.Write(buf[:n]); err != nil {
				return
			}
		}
	}
	r.running.Go(func() { pump(caller, daemon, true) })
	pump(daemon, caller, false)
}

func (r *Relay) passes(ctx context.Context, opening []byte, reply bool) bool {
	for {
		if fate := (*r.rule.Load())(opening, reply); fate != Hold || !backoff.Sleep(ctx, 10*time.Millisecond) {
			return fate == Pass
		}
	}
}

// Close ends every connection.
func (r *Relay) Close() error {
	defer r.running.Wait()
	r.stop()
	return r.listener.Close()
}

// Isolate cuts a master of a relayed cluster off from the other masters, and from nobody else.
func (c *Cluster) Isolate(master *Daemon) {
	for _, d := range c.Masters {
		d.JournalRelay.Set(func(opening []byte, _ bool) Fate {
			// A master's first call names its sender.
			if d == master || bytes.Contains(opening, []byte(master.JournalAddress)) {
				return Hold
			}
			return Pass
		})
	}
}

// Heal has every relay pass all.
func (c *Cluster) Heal() {
	for _, closer := range c.closers {
		if relay, ok := closer.(*Relay); ok {
			relay.Set(nil)
		}
	}
}
