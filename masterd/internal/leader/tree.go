package leader

import (
	"cmp"
	"context"
	"errors"

	"github.com/varvefs/varve/internal/courtesy"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/thrift/api"
)

func (m masterCalls) Stat(ctx context.Context, r *api.StatRequest) (*api.StatResponse, error) {
	return serveAbout(ctx, m, subject{path: r.Path, fileID: r.GetFileID(), contentID: r.GetContentID()}, func(t *term) (*api.StatResponse, error) {
		entry, err := t.statEntry(ctx, r)
		if err != nil {
			return nil, err
		}
		return &api.StatResponse{Info: t.fileInfo(entry)}, nil
	})
}

func (t *term) statEntry(ctx context.Context, r *api.StatRequest) (entry namespace.Entry, err error) {
	caller := t.asker(ctx, nil, r.Freshness)
	switch {
	case r.FileID != nil:
		return t.names.StatID(ctx, caller, *r.FileID)
	case r.ContentID != nil:
		file, err := t.State.Holder(*r.ContentID)
		if file == nil {
			return entry, cmp.Or(err, error(errs.NotFound))
		}
		return t.names.StatID(ctx, caller, file.ID)
	}
	path, err := vpath.Clean(r.Path)
	if err != nil {
		return entry, err
	}
	return t.names.Stat(ctx, caller, path)
}

func (m masterCalls) ListDirectory(ctx context.Context, r *api.ListRequest) (*api.ListResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.ListResponse, error) {
		caller := t.asker(ctx, nil, r.Freshness)
		if r.Reload {
			caller.Load = namespace.LoadAlways
		}
		page, more, err := t.names.List(ctx, caller, path, namespace.ListOptions{After: r.After, Limit: int(r.Limit)})
		response := &api.ListResponse{Entries: make([]*api.FileInfo, len(page)), More: more}
		for i, entry := range page {
			courtesy.Step(i)
			response.Entries[i] = t.fileInfo(entry)
		}
		return response, err
	})
}

func (m masterCalls) Mkdir(ctx context.Context, r *api.MkdirRequest) (*api.MkdirResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.MkdirResponse, error) {
		mode, modeErr := t.modeOr(r.Mode, 0o777)
		writeType, typeErr := t.writeTypeOf(r.WriteType)
		lifetime, lifeErr := t.lifetimeOr(r.Lifetime)
		if err := errors.Join(modeErr, typeErr, lifeErr); err != nil {
			return nil, err
		}
		return &api.MkdirResponse{}, t.names.Mkdir(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, namespace.MkdirOptions{
			Mode: mode, CreateParents: r.CreateParents, AllowExisting: r.AllowExisting, Through: writeType.Synchronous(), Lifetime: lifetime,
		})
	})
}

func (m masterCalls) Rename(ctx context.Context, r *api.RenameRequest) (*api.RenameResponse, error) {
	return serveAbout(ctx, m, subject{path: r.Path, destination: r.Destination}, func(t *term) (*api.RenameResponse, error) {
		path, pathErr := vpath.Clean(r.Path)
		destination, err := vpath.Clean(r.Destination)
		if err := cmp.Or(pathErr, err); err != nil {
			return nil, err
		}
		return &api.RenameResponse{}, t.names.Rename(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, destination, *cmp.Or(r.Persist, &t.Defaults.PersistOnRename))
	})
}

func (m masterCalls) Remove(ctx context.Context, r *api.RemoveRequest) (*api.RemoveResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.RemoveResponse, error) {
		options := namespace.RemoveOptions{Recursive: r.Recursive, Unchecked: r.Unchecked, KeepInUFS: r.KeepInUfs}
		return &api.RemoveResponse{}, t.names.Remove(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, options)
	})
}

// modeOr returns the mode that a request gives, or fallback less the umask.
func (t *term) modeOr(mode *int32, fallback int32) (int32, error) {
	switch {
	case mode == nil:
		return fallback &^ int32(t.Defaults.Umask), nil
	case *mode&^0o777 != 0:
		return 0, errs.New(errs.Invalid, "the mode %#o has more than the nine permission bits", *mode)
	}
	return *mode, nil
}

func (t *term) writeTypeOf(given *api.WriteType) (namespace.WriteType, error) {
	if given == nil {
		fallback, err := api.WriteTypeFromString(t.Defaults.WriteType)
		return namespace.WriteType(fallback), err
	}
	if *given < api.WriteType_MUST_CACHE || *given > api.WriteType_ASYNC_THROUGH {
		return 0, errs.New(errs.Invalid, "%d is not a write type", *given)
	}
	return namespace.WriteType(*given), nil
}
