package leader

import (
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/thrift/api"
)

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
	t.describeLifecycle(info, entry)
	return info
}

func (t *term) describeLifecycle(info *api.FileInfo, entry namespace.Entry) {
	if r := entry.Replication; r != nil {
		info.Replication = &api.Replication{Minimum: r.Minimum, Maximum: r.Maximum, Durable: r.Durable, Media: r.Media}
		if reason := t.keeper.Trouble(info.ContentID); reason != "" {
			info.ReplicationError = &reason
		}
	}
	if e := entry.Expiry; e != nil {
		info.Lifetime, info.ExpiresMs = &api.Lifetime{Ms: e.LifetimeMs, Action: api.ExpiryAction(e.Action)}, &e.AtMs
		if reason := t.names.Overdue(entry.Inode); reason != "" {
			info.ExpiryError = &reason
		}
	}
}

func (t *term) describePersistence(info *api.FileInfo, file namespace.Entry) {
	switch {
	case file.Persisted():
		info.Persistence, info.UfsVersion = api.Persistence_PERSISTED, &file.Content.UfsVersion
	case info.CachedBytes < info.Length && !t.settling():
		info.Persistence = api.Persistence_LOST
		if doubt := t.names.Doubt(info.ContentID); doubt != "" {
			info.PersistHeld = &doubt
		}
	case file.AwaitsPersist():
		info.Persistence = api.Persistence_TO_BE_PERSISTED
		if reason := t.names.HeldBack(file.Inode); reason != "" {
			info.PersistHeld = &reason
		} else if reason := t.persists.Failure(info.ContentID); reason != "" {
			info.PersistError = &reason
		}
	}
}
