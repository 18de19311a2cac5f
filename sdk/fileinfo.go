package sdk

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"time"

	"github.com/varvefs/varve/thrift/api"
)

// A FileInfo describes a file or a directory. It is an fs.FileInfo.
type FileInfo struct {
	Path string
	// ID stays the same across renames and overwrites.
	ID           int64
	Owner, Group string
	Created      time.Time
	// Children counts a directory's entries that Varve has seen so far.
	Children  int64
	BlockSize int64
	// Complete is false for a new file that is still being written, which reads as empty.
	Complete    bool
	Persistence Persistence
	// PersistError says why the latest attempt to persist the file failed.
	PersistError string
	// PersistHeld says why no attempt is being made yet.
	PersistHeld string
	// UFSVersion is the under-store's version of a persisted file.
	UFSVersion string
	// CachedBytes have a copy on some worker, and MemoryBytes one in a MEM tier.
	CachedBytes, MemoryBytes int64
	Replication              Replication
	// ReplicationError says why the copies are not as Replication asks.
	ReplicationError string
	// TTL is negative if there is none. Otherwise TTLAction is due when it Expires, and
	// TTLError says why that has failed so far.
	TTL       time.Duration
	TTLAction TTLAction
	Expires   time.Time
	TTLError  string

	size     int64
	mode     fs.FileMode
	modified time.Time
}

func newFileInfo(wire *api.FileInfo) *FileInfo {
	info := &FileInfo{
		Path: wire.Path, ID: wire.FileID, Owner: wire.Owner, Group: wire.Group, Created: time.UnixMilli(wire.CreatedMs),
		BlockSize: wire.BlockSize, Complete: wire.Completed, Persistence: Persistence(wire.Persistence.String()),
		PersistError: wire.GetPersistError(), PersistHeld: wire.GetPersistHeld(),
		UFSVersion: wire.GetUfsVersion(), CachedBytes: wire.CachedBytes, MemoryBytes: wire.MemoryBytes,
		size: wire.Length, mode: fs.FileMode(wire.Mode).Perm(), modified: time.UnixMilli(wire.ModifiedMs),
		Replication: Replication{Max: -1, Durable: 1}, ReplicationError: wire.GetReplicationError(),
		TTL: -1, TTLAction: TTLDelete, TTLError: wire.GetExpiryError(),
	}
	if r := wire.Replication; r != nil {
		info.Replication = Replication{int(r.Minimum), int(r.Maximum), int(r.Durable), slices.Clone(r.Media)}
	}
	if l := wire.Lifetime; l != nil {
		info.TTL = time.Duration(min(l.Ms, int64(math.MaxInt64/time.Millisecond))) * time.Millisecond
		info.TTLAction, info.Expires = TTLAction(l.Action.String()), time.UnixMilli(wire.GetExpiresMs())
	}
	if wire.Directory {
		info.Children, info.size, info.mode = wire.Length, 0, info.mode|fs.ModeDir
	}
	return info
}

// Name returns the last name of the path.
func (i *FileInfo) Name() string { return path.Base(i.Path) }

// Size returns a file's length, and 0 for a directory.
func (i *FileInfo) Size() int64 { return i.size }

// Mode returns the permission bits, and fs.ModeDir for a directory.
func (i *FileInfo) Mode() fs.FileMode { return i.mode }

// ModTime returns the time of the last change, to the millisecond.
func (i *FileInfo) ModTime() time.Time { return i.modified }

// IsDir reports whether it is a directory.
func (i *FileInfo) IsDir() bool { return i.mode.IsDir() }

// Sys returns nil.
func (*FileInfo) Sys() any { return nil }
