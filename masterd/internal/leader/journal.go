package leader

import (
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/backups"
	"github.com/varvefs/varve/thrift/api"
)

func (m masterCalls) GetQuorum(ctx context.Context, _ *api.GetQuorumRequest) (*api.GetQuorumResponse, error) {
	return serve(m.Service, func(t *term) (*api.GetQuorumResponse, error) {
		return &api.GetQuorumResponse{Members: t.Quorum.States(ctx), Term: t.raft.Number()}, nil
	})
}

func (m masterCalls) ElectMaster(ctx context.Context, r *api.MemberRequest) (*api.MemberResponse, error) {
	return serveSuper(ctx, m, "choose the leader", r.JournalAddress, func(t *term) (*api.MemberResponse, error) {
		return &api.MemberResponse{}, t.Quorum.Elect(ctx, t.raft, r.JournalAddress)
	})
}

func (m masterCalls) RemoveMaster(ctx context.Context, r *api.MemberRequest) (*api.MemberResponse, error) {
	return serveSuper(ctx, m, "remove a master", r.JournalAddress, func(t *term) (*api.MemberResponse, error) {
		return &api.MemberResponse{}, t.Quorum.Remove(ctx, t.raft, r.JournalAddress)
	})
}

func (m masterCalls) Checkpoint(ctx context.Context, _ *api.CheckpointRequest) (*api.CheckpointResponse, error) {
	return serveSuper(ctx, m, "take a checkpoint", "", func(t *term) (*api.CheckpointResponse, error) {
		return &api.CheckpointResponse{Address: t.Address}, t.Quorum.Journal.Checkpoint()
	})
}

// A backupRun has been asked for, and nobody has heard of its end yet.
type backupRun struct {
	done chan struct{}
	backups.Backup
	err error
}

func (m masterCalls) Backup(ctx context.Context, r *api.BackupRequest) (*api.BackupResponse, error) {
	return serveSuper(ctx, m, "make a backup", r.Directory, func(t *term) (*api.BackupResponse, error) {
		if len(r.RequestID) == 0 {
			return nil, errs.New(errs.Invalid, "a backup needs a request id")
		}
		found, begun := t.backupRuns.LoadOrStore(string(r.RequestID), &backupRun{done: make(chan struct{})})
		run := found.(*backupRun)
		if !begun {
			t.running.Go(func() {
				defer close(run.done)
				run.Backup, run.err = t.Backups.Write(t.ctx, backups.OnDemand, r.Directory, r.OnMaster)
			})
		}
		waiting, cancel := patience(ctx)
		defer cancel()
		select {
		case <-run.done:
			t.backupRuns.Delete(string(r.RequestID))
			return &api.BackupResponse{Address: t.Address, URI: run.URI, Entries: run.Entries}, run.err
		case <-waiting.Done():
			return nil, errs.Pending
		}
	})
}
