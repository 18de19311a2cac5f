package leader

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// longestHold keeps a held heartbeat within the caller's timeout.
const longestHold = 30 * time.Second

// fleetCalls is the Fleet service.
type fleetCalls struct{ *Service }

func sessionOf(r *api.Registration) blockmap.Session {
	return blockmap.Session{WorkerID: r.WorkerID, ID: r.Session}
}

// forDaemon answers a call that a standby takes too.
func forDaemon[T any](ctx context.Context, handle func() (*T, error)) (*T, error) {
	if err := rpc.PeerOf(ctx).CheckDaemon(); err != nil {
		return rpc.Reply[T](nil, err)
	}
	return rpc.Reply(handle())
}

func serveDaemon[T any](ctx context.Context, f fleetCalls, handle func(*term) (*T, error)) (*T, error) {
	return forDaemon(ctx, func() (*T, error) { return within(f.Service, handle) })
}

func (f fleetCalls) RegisterWorker(ctx context.Context, r *api.RegisterRequest) (*api.RegisterResponse, error) {
	return forDaemon(ctx, func() (*api.RegisterResponse, error) {
		session := f.blocks.Register(r)
		f.Log.Info("a worker registered", "worker", rpc.HostPort(r.Address))
		return &api.RegisterResponse{Registration: &api.Registration{WorkerID: session.WorkerID, Session: session.ID}}, nil
	})
}

func (f fleetCalls) UnregisterWorker(ctx context.Context, r *api.UnregisterRequest) (*api.UnregisterResponse, error) {
	return forDaemon(ctx, func() (*api.UnregisterResponse, error) {
		f.blocks.Unregister(sessionOf(r.Registration), f.Settings.RestartWait)
		return &api.UnregisterResponse{}, nil
	})
}

func (f fleetCalls) Report(ctx context.Context, r *api.ReportRequest) (*api.ReportResponse, error) {
	return forDaemon(ctx, func() (*api.ReportResponse, error) {
		unsettled, err := f.blocks.Report(sessionOf(r.Registration), r, f.judge)
		for _, contentID := range unsettled {
			f.notice(contentID)
		}
		return &api.ReportResponse{}, err
	})
}

func (f fleetCalls) Heartbeat(ctx context.Context, r *api.HeartbeatRequest) (*api.HeartbeatResponse, error) {
	return forDaemon(ctx, func() (*api.HeartbeatResponse, error) {
		session := sessionOf(r.Registration)
		commands, err := f.hold(ctx, session, r)
		if err != nil {
			return nil, err
		}
		response, err := within(f.Service, func(t *term) (*api.HeartbeatResponse, error) {
			if !t.blocks.Live(session) { // so the commands may be an earlier term's
				return nil, errs.NotFound
			}
			return t.instruct(commands, r.Term), nil
		})
		if err != nil && len(commands) > 0 { // a term is just beginning or ending
			backoff.Sleep(ctx, 10*time.Millisecond)
		}
		return cmp.Or(response, new(api.HeartbeatResponse)), nil
	})
}

// hold waits for commands, unless the worker has yet to hear of this term.
func (f fleetCalls) hold(ctx context.Context, session blockmap.Session, r *api.HeartbeatRequest) ([]blockmap.Command, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(f.lull.Load().ctx, cancel)()
	// A worker whose heartbeat is being held must not be taken for silent.
	wait := min(time.Duration(r.WaitMs)*time.Millisecond, longestHold, f.Settings.WorkerTimeout/2)
	if t := f.current.Load(); t != nil && t.raft.Number() != r.Term {
		wait = 0
	}
	return f.blocks.Heartbeat(ctx, session, r.Usage, r.Received, wait)
}

func (t *term) instruct(commands []blockmap.Command, knownTerm int64) *api.HeartbeatResponse {
	response := &api.HeartbeatResponse{Term: t.raft.Number(), Commands: make([]*api.Command, len(commands))}
	if response.Term != knownTerm {
		response.GrantKey = t.names.Cluster().GrantKey
	}
	for i, c := range commands {
		response.Commands[i] = &api.Command{Action: api.Action(c.Action), ContentID: c.ContentID, Indexes: c.Indexes, Order: c.Order, LogLevel: c.LogLevel}
		if c.Action == blockmap.Persist {
			response.Commands[i].StagingID = &c.StagingID
			response.Commands[i].Content = t.nameMount(&api.Grant{ContentID: c.ContentID, BlockSize: c.BlockSize, Length: c.Length}, c.MountID)
		}
	}
	return response
}

func (f fleetCalls) GetMount(ctx context.Context, r *api.GetMountRequest) (*api.GetMountResponse, error) {
	return serveDaemon(ctx, f, func(t *term) (*api.GetMountResponse, error) {
		m, err := t.Mounts.Get(r.MountID)
		if err != nil {
			return nil, err
		}
		return &api.GetMountResponse{
			URI: m.URI, Revision: m.Revision, Defaults: t.Conf.MountDefaults(m.URI),
			Options: &api.MountOptions{ReadOnly: m.ReadOnly, Shared: m.Shared, Properties: m.Options},
		}, nil
	})
}

func (f fleetCalls) Locate(ctx context.Context, r *api.LocateRequest) (*api.LocateResponse, error) {
	return serveDaemon(ctx, f, func(t *term) (*api.LocateResponse, error) {
		file, err := t.State.Holder(r.ContentID)
		grant := &api.Grant{ContentID: r.ContentID}
		switch {
		case err != nil:
			return nil, err
		case file == nil:
			return nil, errs.New(errs.LeaseLost, "the file was deleted or replaced")
		case file.DraftID() == r.ContentID: // every block so far is a whole one
			grant.BlockSize, grant.Length = file.Draft.BlockSize, file.Draft.BlockSize*math.MaxInt32
		default:
			grant.BlockSize, grant.Length = file.Content.BlockSize, file.Content.Length
		}
		return &api.LocateResponse{Locations: t.locations(r.ContentID, r.FirstBlock), Grant: t.sign(grant), Unfinished: file.DraftID() == r.ContentID}, nil
	})
}

func (f fleetCalls) FinishPersist(ctx context.Context, r *api.FinishPersistRequest) (*api.FinishPersistResponse, error) {
	return serveDaemon(ctx, f, func(t *term) (*api.FinishPersistResponse, error) {
		if r.ContentID == 0 || staging.ContentOf(r.StagingID) != r.ContentID {
			return nil, errs.New(errs.Invalid, "%.100q was not staged for this content", r.StagingID)
		}
		var failure error
		if r.Receipt == nil {
			failure = errors.New(r.Failure)
		}
		t.persists.Finish(ctx, r.ContentID, r.StagingID, r.GetReceipt(), failure)
		return &api.FinishPersistResponse{}, nil
	})
}
