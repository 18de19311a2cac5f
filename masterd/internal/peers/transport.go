package peers

import (
	"context"
	"io"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// StandIn is the type of an entry of which only the term is known. It is never sent.
const StandIn raft.LogType = 255

// Transport returns Raft's transport. leads reports whether this master still leads a
// member in a term.
func (n *Network) Transport(leads func(member raft.ServerAddress, term uint64) bool, log hclog.Logger) raft.Transport {
	return &transport{network: n, leads: leads, NetworkTransport: raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: layer{n}, Logger: log, Timeout: n.Timeout, MaxPool: 2,
		MaxRPCsInFlight: 1, // a pipeline would gain nothing with one batch at a time
	})}
}

// transport keeps failures to replicate from Raft, which would back off for up to ten
// seconds, and so leave a master that has come back out of the quorum for that long.
type transport struct {
	*raft.NetworkTransport
	network *Network
	leads   func(raft.ServerAddress, uint64) bool
	silent  sync.Map // by address
}

func (t *transport) again(target raft.ServerAddress, term uint64) bool {
	return t.leads(target, term) && backoff.Sleep(t.network.ctx, 50*time.Millisecond)
}

func (t *transport) AppendEntries(id raft.ServerID, target raft.ServerAddress, request *raft.AppendEntriesRequest, response *raft.AppendEntriesResponse) error {
	if len(request.Entries) > 0 && request.Entries[0].Type == StandIn { // read as the lead was lost
		return raft.ErrNotLeader
	}
	heartbeat := request.PrevLogEntry == 0 && request.LeaderCommitIndex == 0 && len(request.Entries) == 0
	for {
		err := t.NetworkTransport.AppendEntries(id, target, request, response)
		if heartbeat {
			t.note(target, err)
		}
		if err == nil || heartbeat || !t.again(target, request.Term) {
			return err
		}
	}
}

// InstallSnapshot returns a failure only when the member is back, since every try begins
// by exporting the namespace.
func (t *transport) InstallSnapshot(id raft.ServerID, target raft.ServerAddress, request *raft.InstallSnapshotRequest, response *raft.InstallSnapshotResponse, keys io.Reader) error {
	err := t.NetworkTransport.InstallSnapshot(id, target, request, response, keys)
	for silent := err != nil; silent && t.again(target, request.Term); {
		_, silent = t.silent.Load(target)
	}
	return err
}

func (t *transport) note(target raft.ServerAddress, err error) {
	if err == nil {
		if _, was := t.silent.LoadAndDelete(target); was {
			t.network.Log.Info("a master answers again", "master", At(target).JournalAddress)
		}
	} else if _, was := t.silent.LoadOrStore(target, true); !was && t.network.ctx.Err() == nil {
		t.network.Log.Warn("a master does not answer", "master", At(target).JournalAddress, "cause", err)
	}
}

// A stream is a connection that ends with the network, as Raft's own would not.
type stream struct {
	net.Conn
	ended context.Context
	end   context.CancelFunc
}

func (n *Network) newStream(conn net.Conn) *stream {
	s := &stream{Conn: conn}
	s.ended, s.end = context.WithCancel(n.ctx)
	context.AfterFunc(s.ended, func() { _ = conn.Close() })
	return s
}

func (s *stream) Close() error {
	s.end()
	return nil
}

// Carry gives Raft a connection that another master has made, and returns when it has ended.
func (n *Network) Carry(conn net.Conn) {
	s := n.newStream(conn)
	select {
	case n.inbound <- s:
		<-s.ended.Done()
	case <-s.ended.Done():
	}
}

// layer is the raft.StreamLayer.
type layer struct{ *Network }

func (l layer) Accept() (net.Conn, error) {
	select {
	case s := <-l.inbound:
		return s, nil
	case <-l.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (l layer) Addr() net.Addr { return &net.UnixAddr{Name: string(l.Self.Server().Address)} } // any text will do as that

func (l layer) Dial(address raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(l.ctx, timeout)
	defer cancel()
	to := At(address)
	conn, err := l.endpoint(to.JournalAddress).Connect(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := api.NewQuorumClient(conn.Service(rpc.QuorumService)).Raft(ctx, l.request(to)); err != nil {
		conn.Close()
		return nil, err
	}
	return l.newStream(conn.Socket()), nil
}
