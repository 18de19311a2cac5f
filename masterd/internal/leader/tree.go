package leader

import (
	"cmp"
	"context"
	"errors"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// masterCalls is the Master service.
type masterCalls struct{ *Service }

// serveAt is serve for a call about a path, which it cleans.
func serveAt[T any](m masterCalls, path string, handle func(t *term, path string) (*T, error)) (*T, error) {
	return serve(m.Service, func(t *term) (*T, error) {
		path, err := vpath.Clean(path)
		if err != nil {
			return nil, err
		}
		return handle(t, path)
	})
}

func (m masterCalls) Stat(ctx context.Context, r *api.StatRequest) (*api.StatResponse, error) {
	return serveAt(m, r.Path, func(t *term, path string) (*api.StatResponse, error) {
		entry, err := t.names.Stat(ctx, t.asker(ctx, nil, r.Freshness), path)
		if err != nil {
			return nil, err
		}
		return &api.StatResponse{Info: t.fileInfo(entry)}, nil
	})
}

func (m masterCalls) ListDirectory(ctx context.Context, r *api.ListRequest) (*api.ListResponse, error) {
	return serveAt(m, r.Path, func(t *term, path string) (*api.ListResponse, error) {
		caller := t.asker(ctx, nil, r.Freshness)
		if r.Reload {
			caller.Load = namespace.LoadAlways
		}
		page, more, err := t.names.List(ctx, caller, path, namespace.ListOptions{After: r.After, Limit: int(r.Limit)})
		response := &api.ListResponse{Entries: make([]*api.FileInfo, len(page)), More: more}
		for i, entry := range page {
			response.Entries[i] = t.fileInfo(entry)
		}
		return response, err
	})
}

func (m masterCalls) Mkdir(ctx context.Context, r *api.MkdirRequest) (*api.MkdirResponse, error) {
	return serveAt(m, r.Path, func(t *term, path string) (*api.MkdirResponse, error) {
		mode, modeErr := t.modeOr(r.Mode, 0o777)
		writeType, typeErr := t.writeTypeOf(r.WriteType)
		if err := errors.Join(modeErr, typeErr); err != nil {
			return nil, err
		}
		return &api.MkdirResponse{}, t.names.Mkdir(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, namespace.MkdirOptions{
			Mode: mode, CreateParents: r.CreateParents, AllowExisting: r.AllowExisting, Through: writeType.Synchronous(),
		})
	})
}

func (m masterCalls) Rename(ctx context.Context, r *api.RenameRequest) (*api.RenameResponse, error) {
	return serveAt(m, r.Path, func(t *term, path string) (*api.RenameResponse, error) {
		destination, err := vpath.Clean(r.Destination)
		if err != nil {
			return nil, err
		}
		return &api.RenameResponse{}, t.names.Rename(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, destination, *cmp.Or(r.Persist, &t.Defaults.PersistOnRename))
	})
}

func (m masterCalls) Remove(ctx context.Context, r *api.RemoveRequest) (*api.RemoveResponse, error) {
	return serveAt(m, r.Path, func(t *term, path string) (*api.RemoveResponse, error) {
		options := namespace.RemoveOptions{Recursive: r.Recursive, Unchecked: r.Unchecked, KeepInUFS: r.KeepInUfs}
		return &api.RemoveResponse{}, t.names.Remove(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, options)
	})
}

func (m masterCalls) SetAttributes(ctx context.Context, r *api.SetAttributesRequest) (*api.SetAttributesResponse, error) {
	return serveAt(m, r.Path, func(t *term, path string) (*api.SetAttributesResponse, error) {
		_, err := t.modeOr(r.Mode, 0)
		for _, name := range []*string{r.Owner, r.Group} {
			if name != nil {
				err = errors.Join(err, rpc.CheckName(*name))
			}
		}
		if err != nil {
			return nil, err
		}
		attrs := namespace.Attributes{Mode: r.Mode, Owner: r.Owner, Group: r.Group, ModifiedMs: r.ModifiedMs}
		return &api.SetAttributesResponse{}, t.names.SetAttributes(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, attrs)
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

// fileInfo joins what the namespace, the block map and the scheduler know.
func (t *term) fileInfo(entry namespace.Entry) *api.FileInfo {
	info := &api.FileInfo{
		FileID: entry.ID, Path: entry.Path, Directory: entry.Directory, Length: entry.Children,
		Owner: entry.Owner, Group: entry.Group, Mode: entry.Mode, CreatedMs: entry.CreatedMs, ModifiedMs: entry.TimeMs,
		Completed: entry.Directory || entry.Content != nil, Persistence: api.Persistence_NOT_PERSISTED,
	}
	content := entry.Content
	switch {
	case entry.Directory && entry.InUfs:
		info.Persistence = api.Persistence_PERSISTED
	case entry.Directory:
	case content == nil:
		info.BlockSize = entry.Draft.BlockSize
		if namespace.WriteType(entry.Draft.WriteType) == namespace.AsyncThrough {
			info.Persistence = api.Persistence_TO_BE_PERSISTED
		}
	default:
		info.ContentID, info.Length, info.BlockSize = content.ID, content.Length, content.BlockSize
		info.CachedBytes, info.MemoryBytes = t.blocks.Coverage(content.ID, content.Length, content.BlockSize)
		t.describePersistence(info, entry)
	}
	return info
}

func (t *term) describePersistence(info *api.FileInfo, file namespace.Entry) {
	switch {
	case file.Persisted():
		info.Persistence, info.UfsVersion = api.Persistence_PERSISTED, &file.Content.UfsVersion
	case info.CachedBytes < info.Length && !t.settling():
		info.Persistence = api.Persistence_LOST
	case file.AwaitsPersist():
		info.Persistence = api.Persistence_TO_BE_PERSISTED
		if reason := t.names.HeldBack(file.Inode); reason != "" {
			info.PersistHeld = &reason
		} else if reason := t.persists.Failure(info.ContentID); reason != "" {
			info.PersistError = &reason
		}
	}
}
