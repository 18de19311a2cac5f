package leader

import (
	"context"
	"errors"
	"math"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/staging"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/masterd/internal/persist"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/ufs"
)

const (
	minBlockSize = 512
	maxBlockSize = 2 << 30
)

func (m masterCalls) Create(ctx context.Context, r *api.CreateRequest) (*api.CreateResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.CreateResponse, error) {
		options, err := t.createOptions(r)
		if err != nil {
			return nil, err
		}
		file, err := t.names.Create(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, options)
		if err != nil {
			return nil, err
		}
		return &api.CreateResponse{
			FileID: file.ID, ContentID: file.Draft.ID, BlockSize: file.Draft.BlockSize, WriteType: api.WriteType(file.Draft.WriteType),
			Grant: t.writeGrant(file), LeaseMs: t.Settings.LeasePeriod.Milliseconds(), WorkersVersion: t.blocks.Version(),
		}, nil
	})
}

func (t *term) createOptions(r *api.CreateRequest) (namespace.CreateOptions, error) {
	options := namespace.CreateOptions{BlockSize: t.Defaults.BlockSize, CreateParents: r.CreateParents, Overwrite: r.Overwrite}
	options.PersistWaitMs = t.Defaults.PersistWait.Milliseconds()
	if r.PersistWaitMs != nil {
		options.PersistWaitMs = *r.PersistWaitMs
	}
	if r.BlockSize != nil {
		options.BlockSize = *r.BlockSize
	}
	if options.BlockSize < minBlockSize || options.BlockSize > maxBlockSize {
		return options, errs.New(errs.Invalid, "a block size of %d is outside the limits of 512 B and 2 GiB", options.BlockSize)
	}
	var failures [5]error
	options.Mode, failures[0] = t.modeOr(r.Mode, 0o666)
	options.ParentMode, failures[1] = t.modeOr(r.ParentMode, 0o777)
	options.WriteType, failures[2] = t.writeTypeOf(r.WriteType)
	options.Lifetime, failures[3] = t.lifetimeOr(r.Lifetime)
	options.Copies, failures[4] = t.copiesOf(r.Replication, options.WriteType)
	return options, errors.Join(failures[:]...)
}

// copiesOf refuses at once a file that could not be closed for want of workers.
func (t *term) copiesOf(given *api.Replication, writeType namespace.WriteType) (*record.Replication, error) {
	copies := &record.Replication{Minimum: int32(t.Defaults.MinCopies), Maximum: int32(t.Defaults.MaxCopies), Durable: int32(t.Defaults.DurableCopies)}
	if given != nil {
		copies = &record.Replication{Minimum: given.Minimum, Maximum: given.Maximum, Durable: given.Durable}
	}
	if err := namespace.CheckCopies(copies); err != nil {
		return nil, err
	}
	if writeType != namespace.AsyncThrough {
		copies.Durable = 1
	}
	if wanted := int(max(copies.Minimum, copies.Durable)); wanted > 1 && !writeType.Synchronous() && copies.Maximum != 0 {
		kind := errs.Full
		if t.expecting() {
			kind = errs.Unavailable
		}
		if have := t.keeper.InService(); have < wanted {
			return nil, errs.New(kind, "%d copies need as many workers, and %d are in service; see alluxio.user.file.replication.min and .durable", wanted, have)
		}
	}
	return copies.OrNil(), nil
}

func (t *term) writeGrant(file *record.Inode) []byte {
	grant := &api.Grant{ContentID: file.Draft.ID, BlockSize: file.Draft.BlockSize, WriteType: new(api.WriteType(file.Draft.WriteType))}
	if file.DraftCopies().Minimum > 0 {
		grant.Pinned = new(true)
	}
	return t.sign(t.nameMount(grant, file.MountID()))
}

func (m masterCalls) Complete(ctx context.Context, r *api.CompleteRequest) (*api.CompleteResponse, error) {
	return serveAbout(ctx, m, subject{contentID: r.ContentID}, func(t *term) (*api.CompleteResponse, error) {
		err := t.complete(ctx, r)
		if err != nil && r.Staged != nil {
			t.persists.Sweep(persist.AllMounts)
		}
		return &api.CompleteResponse{}, err
	})
}

// complete has further copies made first, without the path's lock. A file that the
// under-store gets is finished even if they cannot be.
func (t *term) complete(ctx context.Context, r *api.CompleteRequest) error {
	var replicate func(context.Context) error
	try := func(insist bool) error {
		return t.names.Complete(ctx, t.caller(ctx, r.RequestID), r.ContentID, r.Length, func(file *record.Inode) (*ufs.Staged, error) {
			staged, err := t.gather(ctx, file, r)
			if err == nil && insist && r.Length > 0 && (file.Replication != nil || file.Draft.Replication != nil) {
				if replicate = t.keeper.ForDraft(file, r.Length); replicate != nil {
					return nil, errs.Pending
				}
			}
			return staged, err
		})
	}
	if err := try(true); replicate == nil {
		return err
	}
	waiting, cancel := patience(ctx)
	defer cancel()
	if err := replicate(waiting); errors.Is(err, errs.Pending) || err != nil && r.Staged == nil {
		return err
	}
	return try(false)
}

// gather makes sure that every byte of a draft is somewhere, before its writer
// is told so.
func (t *term) gather(ctx context.Context, file *record.Inode, r *api.CompleteRequest) (*ufs.Staged, error) {
	draft := file.Draft
	if r.Length < 0 || r.Length/draft.BlockSize >= math.MaxInt32 {
		return nil, errs.New(errs.Invalid, "a file in blocks of %d cannot have %d bytes", draft.BlockSize, r.Length)
	}
	replicas := make([]blockmap.Claim, len(r.Replicas))
	for i, replica := range r.Replicas {
		if replica.Index < 0 || int64(replica.Index)*draft.BlockSize >= r.Length {
			return nil, errs.New(errs.Invalid, "a file of %d bytes has no block %d", r.Length, replica.Index)
		}
		place := blockmap.Place{Tier: replica.Tier, Medium: replica.Medium}
		replicas[i] = blockmap.Claim{Replica: blockmap.Replica{Index: replica.Index, WorkerID: replica.WorkerID, Place: place}, Run: replica.GetRun()}
	}
	t.blocks.Expect(draft.ID, replicas)

	writeType := namespace.WriteType(draft.WriteType)
	switch {
	case r.Staged != nil && (writeType == namespace.MustCache || staging.ContentOf(r.Staged.ID) != draft.ID):
		return nil, errs.New(errs.Invalid, "%.100q was not staged for this file", r.Staged.ID)
	case r.Staged != nil:
		return &ufs.Staged{ID: r.Staged.ID, Receipt: r.Staged.Receipt, Length: r.Length}, nil
	case writeType.Synchronous() && r.Length > 0:
		return nil, errs.New(errs.Invalid, "a file that is written through needs what its worker staged")
	case writeType.Synchronous():
		id := staging.NewID(draft.ID)
		receipt, err := t.persists.StageEmpty(ctx, file.MountID(), id)
		return &ufs.Staged{ID: id, Receipt: receipt}, err
	}
	settling := r.Length > 0 && t.expecting()
	cached, _ := t.blocks.Coverage(draft.ID, r.Length, draft.BlockSize)
	switch unlisted := int64(len(replicas))*draft.BlockSize < r.Length; {
	case cached == r.Length:
		return nil, nil
	case settling || unlisted: // a worker's report may be on its way
		return nil, errs.New(errs.Unavailable, "workers have reported only %d of the file's %d bytes", cached, r.Length)
	default:
		return nil, errs.New(errs.Lost, "a worker that held %d of the file's %d bytes is gone", r.Length-cached, r.Length)
	}
}

func (m masterCalls) Abandon(ctx context.Context, r *api.AbandonRequest) (*api.AbandonResponse, error) {
	return serveAbout(ctx, m, subject{contentID: r.ContentID}, func(t *term) (*api.AbandonResponse, error) {
		return &api.AbandonResponse{}, t.names.Abandon(ctx, t.caller(ctx, nil), r.ContentID)
	})
}

func (m masterCalls) RenewLeases(_ context.Context, r *api.RenewLeasesRequest) (*api.RenewLeasesResponse, error) {
	return serve(m.Service, func(t *term) (*api.RenewLeasesResponse, error) {
		return &api.RenewLeasesResponse{Lost: t.names.Renew(r.ContentIDs)}, nil
	})
}

func (m masterCalls) RenewGrant(ctx context.Context, r *api.RenewGrantRequest) (*api.RenewGrantResponse, error) {
	return serveAbout(ctx, m, subject{contentID: r.ContentID}, func(t *term) (*api.RenewGrantResponse, error) {
		file, err := t.names.Draft(t.user(ctx), r.ContentID)
		if err != nil {
			return nil, err
		}
		return &api.RenewGrantResponse{Grant: t.writeGrant(file)}, nil
	})
}
