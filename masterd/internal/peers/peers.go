// Package peers is how a master reaches the others: the calls of the Quorum service, and
// on connections that begin as such a call, Raft's own protocol. So both have the same
// TLS and the same limits. A Network is safe for concurrent use.
package peers

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"sync"
	"syscall"
	"time"

	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// Config is what a Network is made of.
type Config struct {
	Self    Member
	TLS     *tls.Config
	Timeout time.Duration
	Log     *slog.Logger
}

// A Network connects as it needs to.
type Network struct {
	Config
	ctx     context.Context
	cancel  context.CancelFunc
	inbound chan *stream

	mu    sync.Mutex
	pools map[string]*rpc.Pool
}

// New returns a network.
func New(config Config) *Network {
	n := &Network{Config: config, inbound: make(chan *stream), pools: map[string]*rpc.Pool{}}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	return n
}

// Close ends every connection.
func (n *Network) Close() error {
	n.cancel()
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, pool := range n.pools {
		pool.Close()
	}
	return nil
}

func (n *Network) endpoint(address string) rpc.Endpoint {
	return rpc.Endpoint{Address: "the master at " + address, Dial: rpc.TCP(address, n.TLS), User: certs.Daemon, Timeout: n.Timeout}
}

func (n *Network) call(ctx context.Context, address string, do func(*api.QuorumClient) error) error {
	n.mu.Lock()
	pool := n.pools[address]
	if pool == nil {
		pool = rpc.NewPool(n.endpoint(address))
		n.pools[address] = pool
	}
	n.mu.Unlock()
	conn, err := pool.Take(ctx, func(conn *rpc.Conn) error { return do(api.NewQuorumClient(conn.Service(rpc.QuorumService))) })
	if err == nil {
		pool.Put(conn)
	}
	return err
}

func (n *Network) request(to Member) *api.PeerRequest {
	return &api.PeerRequest{Sender: n.Self.JournalAddress, MemberID: to.ID}
}

// Term returns the Raft term that a member is in.
func (n *Network) Term(ctx context.Context, of Member) (term uint64, err error) {
	err = n.call(ctx, of.JournalAddress, func(peer *api.QuorumClient) error {
		response, err := peer.Term(ctx, n.request(of))
		if err == nil {
			term = uint64(response.Term)
		}
		return err
	})
	return term, err
}

// Join asks the master at an address to take this one in.
func (n *Network) Join(ctx context.Context, address string, self *api.ProbeResponse) error {
	return n.call(ctx, address, func(peer *api.QuorumClient) error {
		_, err := peer.Join(ctx, &api.JoinRequest{Joiner: self})
		return err
	})
}

// A Finding is what a master has said of itself, or why it has not.
type Finding struct {
	*api.ProbeResponse
	Err error
}

// Gone reports whether the member's process has ended: nobody has its port, or another has.
func (f Finding) Gone() bool {
	return errors.Is(f.Err, syscall.ECONNREFUSED) || errors.Is(f.Err, errs.NotFound)
}

// Probe asks members all at once, and briefly. One without an id is whoever has the address.
func (n *Network) Probe(ctx context.Context, members ...Member) []Finding {
	const patience = time.Second
	brief, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	findings := make([]Finding, len(members))
	var asking sync.WaitGroup
	for i, m := range members {
		asking.Go(func() {
			f := &findings[i]
			f.Err = n.call(brief, m.JournalAddress, func(peer *api.QuorumClient) (err error) {
				f.ProbeResponse, err = peer.Probe(brief, n.request(m))
				return err
			})
			if f.Err != nil && brief.Err() != nil {
				f.Err = errs.New(errs.Unavailable, "the master at %s does not answer", m.JournalAddress)
			}
		})
	}
	asking.Wait()
	return findings
}
