package leader

import (
	"context"

	"github.com/varvefs/varve/internal/version"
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
		return &api.DescribeResponse{
			Address: t.Address, Version: version.Version, StartedMs: t.started.UnixMilli(), SafeMode: t.safeMode(),
			ClusterDefaults: t.Conf.ClusterDefaults(),
		}, nil
	})
}

func (m masterCalls) GetSettings(context.Context, *api.GetSettingsRequest) (*api.GetSettingsResponse, error) {
	return serve(m.Service, func(t *term) (*api.GetSettingsResponse, error) {
		response := new(api.GetSettingsResponse)
		for _, v := range t.Conf.All() {
			response.Settings = append(response.Settings, &api.Setting{Key: v.Key, Value: v.Value, Source: v.Source})
		}
		return response, nil
	})
}
