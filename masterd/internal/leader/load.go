package leader

import (
	"context"
	"errors"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/replicas"
	"github.com/varvefs/varve/thrift/api"
)

// maxHostBytes bounds the host names of a load, which is journaled again and again.
const maxHostBytes = 256 << 10

func checkLoad(o *api.LoadOptions) error {
	size := 0
	for _, hosts := range [][]string{o.Hosts, o.ExcludedHosts} {
		for _, host := range hosts {
			size += len(host) + 4
		}
	}
	switch {
	case o.Copies < 1:
		return errs.New(errs.Invalid, "the number of copies is %d, and must be 1 or more", o.Copies)
	case size > maxHostBytes:
		return errs.New(errs.Invalid, "the hosts take %d bytes; the limit is %d", size, maxHostBytes)
	}
	return nil
}

func (m masterCalls) Load(ctx context.Context, r *api.LoadRequest) (*api.LoadResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.LoadResponse, error) {
		if err := checkLoad(r.Options); err != nil {
			return nil, err
		}
		if err := t.awaitSettled(ctx); err != nil {
			return nil, err
		}
		wish := replicas.Load{Copies: int(r.Options.Copies), Hosts: r.Options.Hosts, Excluded: r.Options.ExcludedHosts}
		waiting, cancel := patience(ctx)
		defer cancel()
		for first := true; ; first = false {
			file, err := t.names.Open(ctx, t.caller(ctx, nil), path)
			if err == nil && r.CheckOnly {
				err = t.keeper.CheckLoad(file.Inode, wish)
			} else if err == nil {
				err = t.keeper.AwaitLoad(waiting, file.Inode, wish)
			}
			if !first || !errors.Is(err, errs.Changed) { // or else the new content will do
				return &api.LoadResponse{}, final(err)
			}
		}
	})
}

// final keeps a worker's or a store's trouble from passing for the master's, which
// a client would meet by sending the call again.
func final(err error) error {
	if errs.KindOf(err) == errs.Unavailable {
		return errs.New(errs.Internal, "%v", err)
	}
	return err
}

func (m masterCalls) SubmitLoad(ctx context.Context, r *api.SubmitLoadRequest) (*api.SubmitLoadResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.SubmitLoadResponse, error) {
		caller := t.caller(ctx, r.RequestID)
		_, err := t.names.Stat(ctx, caller, path)
		if r.BytesPerSecond < 0 {
			err = errs.New(errs.Invalid, "the bandwidth is negative")
		}
		if err := errors.Join(err, checkLoad(r.Options), caller.Check()); err != nil {
			return nil, err
		}
		return &api.SubmitLoadResponse{}, t.loads.Submit(caller.User, &record.Load{
			Path: path, Request: r.RequestID, Copies: r.Options.Copies, Hosts: r.Options.Hosts, ExcludedHosts: r.Options.ExcludedHosts,
			BytesPerSecond: r.BytesPerSecond, Verify: r.Verify,
		})
	})
}

func (m masterCalls) LoadStatus(ctx context.Context, r *api.LoadStatusRequest) (*api.LoadStatusResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.LoadStatusResponse, error) {
		l, err := t.loads.Status(t.user(ctx), path, r.Stop)
		if err != nil {
			return nil, err
		}
		response := &api.LoadStatusResponse{
			State: api.LoadState(l.State), Files: l.Files, Bytes: l.Bytes, FailedFiles: l.FailedFiles,
			StartedMs: l.StartedMs, EndedMs: l.EndedMs, BytesPerSecond: l.BytesPerSecond, Verify: l.Verify,
		}
		for _, f := range l.Failures {
			response.Failures = append(response.Failures, &api.Failure{Path: f.Path, Kind: api.ErrorKind(f.Kind), Message: f.Message})
		}
		return response, nil
	})
}
