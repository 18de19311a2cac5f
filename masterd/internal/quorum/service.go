package quorum

import (
	"cmp"
	"context"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// Processors returns the service of the journal port.
func (g *Group) Processors() map[string]thrift.TProcessor {
	return map[string]thrift.TProcessor{rpc.QuorumService: api.NewQuorumProcessor(calls{g})}
}

type calls struct{ *Group }

func (c calls) check(ctx context.Context, r *api.PeerRequest) error {
	if err := rpc.PeerOf(ctx).CheckDaemon(); err != nil || r.MemberID == "" || r.MemberID == c.Self.ID {
		return err
	}
	return errs.New(errs.NotFound, "the master at %s has a new journal, and is not the member that %.300s knows", c.Self.JournalAddress, r.Sender)
}

func (c calls) Probe(ctx context.Context, r *api.PeerRequest) (*api.ProbeResponse, error) {
	return rpc.Reply(c.describe(), c.check(ctx, r))
}

func (c calls) Term(ctx context.Context, r *api.PeerRequest) (*api.TermResponse, error) {
	term, err := c.Journal.CurrentTerm()
	return rpc.Reply(&api.TermResponse{Term: int64(term)}, cmp.Or(c.check(ctx, r), err))
}

func (c calls) Join(ctx context.Context, r *api.JoinRequest) (*api.JoinResponse, error) {
	err := rpc.PeerOf(ctx).CheckDaemon()
	if err == nil {
		err = c.admit(r.Joiner)
	}
	return rpc.Reply(&api.JoinResponse{}, err)
}

func (c calls) Raft(ctx context.Context, r *api.PeerRequest) (*api.RaftResponse, error) {
	_, err := c.Journal.CurrentTerm()
	if err = cmp.Or(c.check(ctx, r), err); err == nil {
		rpc.PeerOf(ctx).HandOver(c.Network.Carry)
	}
	return rpc.Reply(&api.RaftResponse{}, err)
}
