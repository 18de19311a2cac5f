package leader

import (
	"context"
	"net"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/audit"
	"github.com/varvefs/varve/rpc"
)

// masterCalls is the Master service.
type masterCalls struct{ *Service }

// within runs a handler within the present term. Whatever it has found, an error too, is
// given out only if this master still led when the call had arrived.
func within[T any](s *Service, handle func(*term) (*T, error)) (*T, error) {
	t := s.current.Load()
	if t == nil || !t.calls.TryRLock() {
		return nil, s.notLeader()
	}
	defer t.calls.RUnlock()
	arrived := t.raft.Ticket()
	response, err := handle(t)
	if t.raft.Confirm(arrived) != nil || err != nil && t.ctx.Err() != nil {
		return nil, s.notLeader()
	}
	return response, err
}

func (s *Service) notLeader() error {
	if trouble := s.Quorum.Trouble(); trouble != nil {
		return errs.New(errs.NotLeader, "it does not lead, and %v", trouble)
	}
	if leader := s.Quorum.Journal.Leader(); leader.ID != "" && leader.ID != s.Quorum.Self.ID {
		return errs.New(errs.NotLeader, "it is a standby, and the leader is %s", leader.RPCAddress)
	}
	if obstacle := s.Quorum.Obstacle(); obstacle != "" {
		return errs.New(errs.NotLeader, "it knows of no leader (%s)", obstacle)
	}
	return errs.New(errs.NotLeader, "it knows of no leader, which takes a majority of the masters")
}

// serve answers a call that is not audited, because it says nothing of any file.
func serve[T any](s *Service, handle func(*term) (*T, error)) (*T, error) {
	return rpc.Reply(within(s, handle))
}

// A subject is what a call is about. Where it has an id, that stands for the path.
type subject struct {
	path, destination string
	fileID, contentID int64
}

// serveAbout answers a call, and has it audited.
func serveAbout[T any](ctx context.Context, m masterCalls, about subject, handle func(*term) (*T, error)) (*T, error) {
	if m.Audit == nil {
		return serve(m.Service, handle)
	}
	began := time.Now()
	response, err := within(m.Service, func(t *term) (*T, error) {
		if about.contentID != 0 {
			about.fileID, _ = t.State.FileOf(about.contentID) // the call itself will say what is wrong
		}
		if about.fileID != 0 {
			about.path, _ = t.State.PathOf(about.fileID)
		}
		return handle(t)
	})
	if kind := errs.KindOf(err); kind != errs.NotLeader && kind != errs.Pending {
		peer := rpc.PeerOf(ctx)
		m.Audit.Record(audit.Event{
			User: peer.User(), Login: peer.Login(), Proof: m.proof(), Peer: peer.Socket().RemoteAddr().String(),
			Call: peer.Call(), Path: about.path, Destination: about.destination, Err: err, Took: time.Since(began),
		})
	}
	return rpc.Reply(response, err)
}

// serveAt is serveAbout for a call about a path, which it cleans.
func serveAt[T any](ctx context.Context, m masterCalls, path string, handle func(t *term, path string) (*T, error)) (*T, error) {
	return serveAbout(ctx, m, subject{path: path}, func(t *term) (*T, error) {
		path, err := vpath.Clean(path)
		if err != nil {
			return nil, err
		}
		return handle(t, path)
	})
}

// serveSuper is serveAbout for what only a superuser may do.
func serveSuper[T any](ctx context.Context, m masterCalls, what, about string, handle func(*term) (*T, error)) (*T, error) {
	return serveAbout(ctx, m, subject{path: about}, func(t *term) (*T, error) {
		if !t.user(ctx).Super() {
			return nil, errs.New(errs.Permission, "permission denied: only a superuser can %s", what)
		}
		return handle(t)
	})
}

func (s *Service) proof() string {
	if s.TLS != nil {
		return "TLS"
	}
	return "SIMPLE"
}

func (s *Service) mayActFor(peer net.Addr, login, user string) bool {
	allowed := s.policy.MayActFor(login, user)
	if !allowed && s.Audit != nil {
		s.Audit.Record(audit.Event{User: user, Login: login, Proof: s.proof(), Peer: peer.String(), Call: "hello", Err: errs.Permission})
	}
	return allowed
}
