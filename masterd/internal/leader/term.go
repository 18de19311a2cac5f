package leader

import (
	"context"
	"sync"
	"time"

	"github.com/varvefs/varve/masterd/internal/risk"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/loads"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/masterd/internal/persist"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/replicas"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// term is what serves during one period of leadership.
type term struct {
	*Service
	ctx      context.Context
	raft     *journal.Term
	names    *namespace.Namespace
	persists *persist.Scheduler
	keeper   *replicas.Keeper
	loads    *loads.Runner
	signer   *rpc.Signer
	risks    *risk.Surveyor
	// safeUntil is how long workers get to register before a block that none has
	// reported counts as lost.
	safeUntil time.Time
	// calls is read-locked by each call under way.
	calls      sync.RWMutex
	running    sync.WaitGroup
	backupRuns sync.Map // by request id
	unjudged   backlog
}

func (s *Service) newTerm(ctx context.Context, raftTerm *journal.Term) *term {
	t := &term{Service: s, ctx: ctx, raft: raftTerm, unjudged: backlog{wake: make(chan struct{}, 1)}}
	if s.State.LastSerial() > record.RootID { // or there is no file whose blocks to wait for
		t.safeUntil = time.Now().Add(s.Settings.SafeMode)
	}
	t.persists = persist.New(persist.Config{
		State: s.State, Blocks: s.blocks, Mounts: s.Mounts, Fence: raftTerm.Fence, Log: s.Log,
		Retry: backoff.Policy{Base: s.Settings.PersistRetryMin, Max: s.Settings.PersistRetryMax},
	})
	t.keeper = replicas.New(ctx, replicas.Config{
		State: s.State, Blocks: s.blocks, Grant: t.workerGrant, Retry: s.Settings.ReplicationInterval, Log: s.Log,
		Settling: func() bool { return t.settling() || t.names.ListingDoubts() },
		Doubtful: func(contentID int64) bool { return t.names.Doubt(contentID) != "" },
		Repair:   func(ctx context.Context, fileID int64) error { return t.names.Repair(ctx, fileID) },
	})
	return t
}

func (t *term) start() (err error) {
	t.names, err = namespace.Start(t.ctx, namespace.Config{
		State: t.State, Append: t.raft.Append, Mounts: t.Mounts, Watch: t.follow, Log: t.Log,
		Fence: t.raft.Fence, AwaitPredecessors: func() { t.raft.AwaitPredecessors(t.Settings.Quorum.FenceWait) },
		Uncache: t.blocks.Drop, Guarded: t.blocks.Guarded, Cleared: t.keeper.Notice, Settling: t.settling,
		User: t.policy.User, TTLInterval: t.Settings.TTLInterval,
		RootOwner: t.policy.User(t.policy.Superuser), BlockSize: t.Defaults.BlockSize,
		LeasePeriod: t.Settings.LeasePeriod, AbsentTTL: t.Settings.AbsentTTL, PersistBlacklist: t.Settings.PersistBlacklist,
	})
	if err != nil {
		return err
	}
	t.signer = rpc.NewSigner(t.names.Cluster().GrantKey)
	if t.loads, err = loads.Start(t.ctx, loads.Config{Names: t.names, Keeper: t.keeper, User: t.policy.User, Log: t.Log}); err != nil {
		return err
	}
	t.risks = risk.New(t.ctx, t.State, func(file *record.Inode) *api.FileInfo { return t.fileInfo(namespace.Entry{Inode: file}) })
	t.persists.Start(t.ctx, t.names)
	t.keeper.Start()
	return nil
}

// wait returns when all work has stopped, after the term's end.
func (t *term) wait() {
	t.calls.Lock() // for good
	t.running.Wait()
	if t.loads != nil {
		t.loads.Wait()
	}
	if t.risks != nil {
		t.risks.Wait()
	}
	t.keeper.Wait()
	if t.names != nil {
		t.names.Wait()
	}
	t.persists.Wait()
}

func (t *term) safeMode() bool { return time.Now().Before(t.safeUntil) }

// settling reports whether a block with no known copy may yet turn up.
func (t *term) settling() bool { return t.safeMode() || t.blocks.CatchingUp() }

// expecting is settling for a caller that would rather wait for a worker's restart than fail.
func (t *term) expecting() bool { return t.blocks.Awaiting() || t.settling() }

func (t *term) user(ctx context.Context) *access.User { return t.policy.User(rpc.PeerOf(ctx).User()) }

func (t *term) caller(ctx context.Context, requestID []byte) namespace.Caller {
	return namespace.Caller{User: t.user(ctx), RequestID: requestID}
}

// asker is caller for a request that says how closely to follow the under-store.
func (t *term) asker(ctx context.Context, requestID []byte, f *api.Freshness) namespace.Caller {
	caller, load, interval := t.caller(ctx, requestID), t.Defaults.LoadType, t.Defaults.SyncInterval
	if f != nil {
		const longestMs = int64(100 * 365 * 24 * time.Hour / time.Millisecond)
		load, interval = f.LoadType.String(), time.Duration(min(max(f.SyncIntervalMs, -1), longestMs))*time.Millisecond
	}
	if caller.Load = loadTypes[load]; interval >= 0 {
		caller.Since, caller.Always = time.Now().Add(-interval), interval == 0
	}
	return caller
}

var loadTypes = map[string]namespace.LoadType{"NEVER": namespace.LoadNever, "ALWAYS": namespace.LoadAlways}

// follow draws the consequences of an edit for the workers.
func (t *term) follow(before, after *record.Inode) {
	if id := before.DraftID(); id != 0 && !after.Has(id) {
		if cluster, err := t.State.Cluster(); err == nil && cluster.Issued(id) {
			t.blocks.Drop(id)
		} else { // it may have been finished after the backup
			t.blocks.Recheck(id)
		}
		t.blocks.Broadcast(blockmap.Command{Action: blockmap.Cancel, ContentID: id}) // any may hold a part
		t.persists.Sweep(before.MountID())
	}
	if id := before.ContentID(); id != 0 && !after.Has(id) {
		t.blocks.Drop(id)
		t.persists.Forget(id, true)
	}
	id := after.ContentID()
	switch fresh := before.ContentID() != id; {
	case after.AwaitsPersist() && !fresh && (before.Parent != after.Parent || before.Name != after.Name):
		t.persists.Hurry(id)
	case after.AwaitsPersist(): // whatever has changed may be what it was waiting for
		t.persists.Wake(id, after.MountID())
	case after.Persisted() && !fresh && before.AwaitsPersist():
		t.blocks.Release(id)
		t.persists.Forget(id, false)
	case after.Persisted() && before.DraftID() == id && namespace.WriteType(before.Draft.WriteType) == namespace.AsyncThrough:
		t.blocks.Release(id) // it ended as a write-through
	}
	t.followCopies(before, after)
}

func (t *term) followCopies(before, after *record.Inode) {
	if after == nil || after.Directory || before.Copies() == after.Copies() && after.Replication == nil {
		return
	}
	if before.Copies().Minimum > 0 && after.Copies().Minimum == 0 {
		t.blocks.Unpin(after.ContentID())
		t.blocks.Unpin(after.DraftID())
	}
	if after.Content != nil && (!before.Copies().Same(after.Copies()) || !after.Content.Equals(before.Content)) {
		t.keeper.Changed(after)
	}
}
