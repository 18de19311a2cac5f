package leader

import (
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/logfile"
	"github.com/varvefs/varve/internal/version"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/thrift/api"
)

func (m masterCalls) ListWorkers(_ context.Context, r *api.ListWorkersRequest) (*api.ListWorkersResponse, error) {
	return serve(m.Service, func(t *term) (*api.ListWorkersResponse, error) {
		workers, more, workersVersion := t.blocks.Workers(r.After)
		return &api.ListWorkersResponse{Workers: workers, More: more, WorkersVersion: workersVersion}, nil
	})
}

func (m masterCalls) Describe(context.Context, *api.DescribeRequest) (*api.DescribeResponse, error) {
	return serve(m.Service, func(t *term) (*api.DescribeResponse, error) {
		var masters []*api.Member
		for _, seat := range t.Quorum.Members() {
			masters = append(masters, seat.Wire())
		}
		return &api.DescribeResponse{
			Address: t.Address, Version: version.Version, StartedMs: t.started.UnixMilli(), SafeMode: t.safeMode(),
			ClusterDefaults: t.Conf.ClusterDefaults(), Masters: masters, WebPort: t.Quorum.WebPort,
		}, nil
	})
}

func (m masterCalls) GetSettings(_ context.Context, r *api.GetSettingsRequest) (*api.GetSettingsResponse, error) {
	return serve(m.Service, func(t *term) (*api.GetSettingsResponse, error) {
		if r.WorkerID != nil {
			settings, live := t.blocks.Settings(*r.WorkerID)
			if !live {
				return nil, errNoWorker
			}
			return &api.GetSettingsResponse{Settings: settings}, nil
		}
		response := new(api.GetSettingsResponse)
		for _, v := range t.Conf.All() {
			response.Settings = append(response.Settings, &api.Setting{Key: v.Key, Value: v.Value, Source: v.Source})
		}
		return response, nil
	})
}

func (m masterCalls) SetLogLevel(ctx context.Context, r *api.SetLogLevelRequest) (*api.SetLogLevelResponse, error) {
	if r.Level == "" {
		return serve(m.Service, func(t *term) (*api.SetLogLevelResponse, error) { return t.logLevelOf(r.WorkerID) })
	}
	return serveSuper(ctx, m, "change a log level", "", func(t *term) (*api.SetLogLevelResponse, error) {
		switch level, err := logfile.Parse(r.Level); {
		case err != nil:
			return nil, err
		case r.WorkerID == nil:
			t.LogLevel.Set(level)
		default:
			t.blocks.Send(*r.WorkerID, blockmap.Command{Action: blockmap.SetLogLevel, LogLevel: &r.Level})
		}
		return t.logLevelOf(r.WorkerID)
	})
}

func (t *term) logLevelOf(workerID *int64) (*api.SetLogLevelResponse, error) {
	if workerID == nil {
		return &api.SetLogLevelResponse{Level: t.LogLevel.String()}, nil
	}
	worker, live := t.blocks.Peer(*workerID)
	if !live {
		return nil, errNoWorker
	}
	return &api.SetLogLevelResponse{Level: worker.Usage.LogLevel}, nil
}

var errNoWorker = errs.New(errs.NotFound, "the worker is not live")

func (m masterCalls) Decommission(ctx context.Context, r *api.DecommissionRequest) (*api.DecommissionResponse, error) {
	return serveSuper(ctx, m, "decommission a worker", "", func(t *term) (*api.DecommissionResponse, error) {
		worker, live := t.blocks.Peer(r.WorkerID)
		switch {
		case !live && t.safeMode():
			return nil, errs.New(errs.Unavailable, "the worker has not registered with the restarted master yet")
		case !live:
			return nil, errNoWorker
		case r.Cancel:
			t.blocks.Send(worker.ID, blockmap.Command{Action: blockmap.Recommission})
			return &api.DecommissionResponse{}, nil
		case !worker.Usage.Decommissioned:
			t.blocks.Send(worker.ID, blockmap.Command{Action: blockmap.Decommission})
		}
		response := &api.DecommissionResponse{BlocksLeft: max(0, worker.Usage.Blocks-worker.Foreign)}
		response.Safe = worker.Usage.Decommissioned && response.BlocksLeft == 0 && !worker.Usage.Busy
		if worker.Silent {
			response.Obstacle = new("the worker does not answer")
		} else if worker.Usage.Decommissioned && response.BlocksLeft > 0 {
			if reason := t.keeper.Obstacle(worker); reason != "" {
				response.Obstacle = &reason
			}
		}
		return response, nil
	})
}
