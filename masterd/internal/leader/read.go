package leader

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/thrift/api"
)

func (m masterCalls) Open(ctx context.Context, r *api.OpenRequest) (*api.OpenResponse, error) {
	return serveAbout(ctx, m, subject{path: r.Path, fileID: r.FileID}, func(t *term) (*api.OpenResponse, error) {
		// Read first: a worker that catches up later has reported too late for this answer.
		settling := t.expecting()
		file, err := t.openEntry(ctx, r)
		if err != nil {
			return nil, err
		}
		info := t.fileInfo(file)
		grant := &api.Grant{ContentID: info.ContentID, BlockSize: info.BlockSize, Length: info.Length}
		if copies := file.Copies(); copies.Maximum == 0 {
			grant.ReadTypeLimit = new(api.ReadType_NO_CACHE)
		} else if len(copies.Media) > 0 { // a promotion would take it off them
			grant.ReadTypeLimit = new(api.ReadType_CACHE)
		}
		if file.Persisted() {
			grant.UfsPath, grant.UfsVersion = file.UFSPath, file.Content.UfsVersion
			t.nameMount(grant, file.MountID())
		}
		return &api.OpenResponse{Info: info, Grant: t.sign(grant), Locations: t.locations(info.ContentID, r.FirstBlock), Settling: settling}, nil
	})
}

func (t *term) openEntry(ctx context.Context, r *api.OpenRequest) (file namespace.Entry, err error) {
	switch {
	case r.FirstBlock < 0:
		return file, errs.New(errs.Invalid, "there is no block %d", r.FirstBlock)
	case r.FileID != 0:
		file, err = t.names.Reopen(ctx, t.caller(ctx, nil), r.FileID)
	default:
		path, cleanErr := vpath.Clean(r.Path)
		if cleanErr != nil {
			return file, cleanErr
		}
		file, err = t.names.Open(ctx, t.asker(ctx, nil, r.Freshness), path)
	}
	if err != nil || !r.CheckUfs {
		return file, err
	}
	if err := t.names.Repair(ctx, file.ID); err != nil {
		return file, err
	}
	return t.names.Reopen(ctx, t.caller(ctx, nil), file.ID)
}

// workerGrant is for a worker that is to hold a block of a content.
func (t *term) workerGrant(file *record.Inode, content *record.Content) ([]byte, error) {
	grant := &api.Grant{ContentID: content.ID, BlockSize: content.BlockSize, Length: content.Length}
	if file.ContentID() == content.ID && file.Persisted() {
		entry, err := t.names.StatID(t.ctx, namespace.Caller{User: access.System}, file.ID)
		if err != nil {
			return nil, err
		}
		if entry.ContentID() == content.ID {
			grant.UfsPath, grant.UfsVersion = entry.UFSPath, entry.Content.UfsVersion
			t.nameMount(grant, entry.MountID())
		}
	}
	return t.sign(grant), nil
}

// nameMount has a grant name the latest revision of a mount. If the mount is gone,
// the worker will hear so.
func (t *term) nameMount(grant *api.Grant, id int64) *api.Grant {
	grant.MountID = id
	if mount, err := t.Mounts.Get(id); err == nil {
		grant.MountRevision = mount.Revision
	}
	return grant
}

func (t *term) sign(grant *api.Grant) []byte {
	grant.ExpiresMs = time.Now().Add(t.Settings.GrantLifetime).UnixMilli()
	grant.Nonce = rand.Int32()
	return t.signer.Sign(grant)
}

func (t *term) locations(contentID int64, first int32) *api.Locations {
	replicas, limit := t.blocks.Replicas(contentID, first)
	locations := &api.Locations{First: first, Limit: limit, Replicas: make([]*api.Replica, len(replicas)), WorkersVersion: t.blocks.Version()}
	for i, r := range replicas {
		locations.Replicas[i] = &api.Replica{Index: r.Index, WorkerID: r.WorkerID, Tier: r.Tier, Medium: r.Medium}
	}
	return locations
}
