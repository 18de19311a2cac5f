package leader

import (
	"cmp"
	"context"
	"strings"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/thrift/api"
)

// These keep a page of mounts well within a frame.
const (
	maxMountBytes = 64 << 10
	mountsPerPage = 100
)

// mountOptions checks the options of a request, which may be nil.
func mountOptions(uri string, given *api.MountOptions) (options namespace.MountOptions, response *api.MountResponse, err error) {
	given = cmp.Or(given, new(api.MountOptions))
	size := len(uri)
	for key, value := range given.Properties {
		size += len(key) + len(value)
	}
	if size > maxMountBytes || len(uri) > vpath.MaxPath {
		return options, nil, errs.New(errs.Invalid, "the URI may have %d bytes, and with the options %d", vpath.MaxPath, maxMountBytes)
	}
	warnings, err := conf.Mount{URI: uri, Options: given.Properties}.Check()
	if err != nil {
		return options, nil, errs.New(errs.Invalid, "%s", strings.ReplaceAll(err.Error(), "\n", "; "))
	}
	return namespace.MountOptions{ReadOnly: given.ReadOnly, Shared: given.Shared, Properties: given.Properties}, &api.MountResponse{Warnings: warnings}, nil
}

func (m masterCalls) Mount(ctx context.Context, r *api.MountRequest) (*api.MountResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.MountResponse, error) {
		options, response, err := mountOptions(r.URI, r.Options)
		if err != nil {
			return nil, err
		}
		return response, t.names.Mount(ctx, t.caller(ctx, r.RequestID), path, r.URI, options)
	})
}

func (m masterCalls) UpdateMount(ctx context.Context, r *api.UpdateMountRequest) (*api.MountResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.MountResponse, error) {
		trail, err := t.State.Walk(path)
		if err != nil {
			return nil, err
		}
		present, err := t.Mounts.Get(trail.Last().MountID())
		if err != nil {
			return nil, err
		}
		options, response, err := mountOptions(present.URI, r.Options)
		if err != nil {
			return nil, err
		}
		return response, t.names.UpdateMount(ctx, t.caller(ctx, r.RequestID), path, options)
	})
}

func (m masterCalls) Unmount(ctx context.Context, r *api.UnmountRequest) (*api.UnmountResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.UnmountResponse, error) {
		return &api.UnmountResponse{}, t.names.Unmount(ctx, t.caller(ctx, r.RequestID), path)
	})
}

func (m masterCalls) ListMounts(_ context.Context, r *api.ListMountsRequest) (*api.ListMountsResponse, error) {
	return serve(m.Service, func(t *term) (*api.ListMountsResponse, error) {
		response := new(api.ListMountsResponse)
		for mount, err := range t.Mounts.All(r.After) {
			if response.More = len(response.Mounts) == mountsPerPage; err != nil || response.More {
				return response, err
			}
			path, err := t.State.PathOf(mount.ID)
			if err != nil {
				return nil, err
			}
			if path != "" {
				response.Mounts = append(response.Mounts, mountInfo(mount, path))
			}
		}
		return response, nil
	})
}

// mountInfo masks the credentials.
func mountInfo(mount *mounts.Mount, path string) *api.MountInfo {
	options := &api.MountOptions{ReadOnly: mount.ReadOnly, Shared: mount.Shared, Properties: mount.Described().Shown()}
	return &api.MountInfo{ID: mount.ID, Path: path, URI: mount.URI, Options: options}
}

func (m masterCalls) NeedsSync(ctx context.Context, r *api.NeedsSyncRequest) (*api.NeedsSyncResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.NeedsSyncResponse, error) {
		return &api.NeedsSyncResponse{}, t.names.NeedsSync(t.caller(ctx, nil), path)
	})
}

func (m masterCalls) CheckConsistency(ctx context.Context, r *api.CheckConsistencyRequest) (*api.CheckConsistencyResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (_ *api.CheckConsistencyResponse, err error) {
		response := new(api.CheckConsistencyResponse)
		if r.Entries {
			response.Paths, response.More, err = t.names.InconsistentEntries(ctx, t.caller(ctx, nil), path, r.After)
			return response, err
		}
		differs, err := t.names.Inconsistent(ctx, t.caller(ctx, nil), path)
		if differs {
			response.Paths = []string{path}
		}
		return response, err
	})
}
