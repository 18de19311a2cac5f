package leader

import (
	"context"
	"errors"
	"math"
	"time"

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

func (f fleetCalls) RegisterWorker(_ context.Context, r *api.RegisterRequest) (*api.RegisterResponse, error) {
	return serve(f.Service, func(t *term) (*api.RegisterResponse, error) {
		session := t.blocks.Register(r)
		t.Log.Info("a worker registered", "worker", rpc.HostPort(r.Address))
		return &api.RegisterResponse{
			Registration: &api.Registration{WorkerID: session.WorkerID, Session: session.ID},
			GrantKey:     t.names.Cluster().GrantKey,
		}, nil
	})
}

func (f fleetCalls) UnregisterWorker(_ context.Context, r *api.UnregisterRequest) (*api.UnregisterResponse, error) {
	return serve(f.Service, func(t *term) (*api.UnregisterResponse, error) {
		t.blocks.Unregister(sessionOf(r.Registration))
		return &api.UnregisterResponse{}, nil
	})
}

func (f fleetCalls) Report(_ context.Context, r *api.ReportRequest) (*api.ReportResponse, error) {
	return serve(f.Service, func(t *term) (*api.ReportResponse, error) {
		unsettled, err := t.blocks.Report(sessionOf(r.Registration), r, t.judge)
		for _, contentID := range unsettled {
			t.keeper.Notice(contentID)
		}
		return &api.ReportResponse{}, err
	})
}

func (f fleetCalls) Heartbeat(ctx context.Context, r *api.HeartbeatRequest) (*api.HeartbeatResponse, error) {
	return serve(f.Service, func(t *term) (*api.HeartbeatResponse, error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(t.ctx, cancel)()
		defer context.AfterFunc(t.draining, cancel)()
		// A worker whose heartbeat is being held must not be taken for silent.
		wait := min(time.Duration(r.WaitMs)*time.Millisecond, longestHold, t.Settings.WorkerTimeout/2)
		commands, err := t.blocks.Heartbeat(ctx, sessionOf(r.Registration), r.Usage, r.Received, wait)
		response := &api.HeartbeatResponse{Term: t.number, Commands: make([]*api.Command, len(commands))}
		for i, c := range commands {
			response.Commands[i] = &api.Command{Action: api.Action(c.Action), ContentID: c.ContentID, Indexes: c.Indexes, Order: c.Order}
			if c.Action == blockmap.Persist {
				response.Commands[i].StagingID = &c.StagingID
				response.Commands[i].Content = t.nameMount(&api.Grant{ContentID: c.ContentID, BlockSize: c.BlockSize, Length: c.Length}, c.MountID)
			}
		}
		return response, err
	})
}

func (f fleetCalls) GetMount(_ context.Context, r *api.GetMountRequest) (*api.GetMountResponse, error) {
	return serve(f.Service, func(t *term) (*api.GetMountResponse, error) {
		if !t.blocks.Live(sessionOf(r.Registration)) {
			return nil, errs.New(errs.Unavailable, "only a worker that is registered gets a mount's options")
		}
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

func (f fleetCalls) Locate(_ context.Context, r *api.LocateRequest) (*api.LocateResponse, error) {
	return serve(f.Service, func(t *term) (*api.LocateResponse, error) {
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
	return serve(f.Service, func(t *term) (*api.FinishPersistResponse, error) {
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
