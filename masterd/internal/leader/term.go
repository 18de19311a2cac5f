package leader

import (
	"context"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/masterd/internal/persist"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/rpc"
)

// rootMount is the id of the mount at the root.
const rootMount = 1

// term is what serves during one period of leadership.
type term struct {
	*Service
	ctx      context.Context
	number   int64
	names    *namespace.Namespace
	persists *persist.Scheduler
	signer   *rpc.Signer
	// safeUntil is how long workers get to register before a block that none has
	// reported counts as lost.
	safeUntil time.Time
	// calls is read-locked by each call under way.
	calls sync.RWMutex
}

func (s *Service) startTerm(ctx context.Context, raftTerm *journal.Term) (_ *term, err error) {
	t := &term{Service: s, ctx: ctx, number: raftTerm.Number()}
	if s.State.LastSerial() > record.RootID { // or there is no file whose blocks to wait for
		t.safeUntil = time.Now().Add(s.Settings.SafeMode)
	}
	t.persists = persist.New(persist.Config{
		State: s.State, Blocks: s.blocks, Store: s.Store, Log: s.Log,
		Retry: backoff.Policy{Base: s.Settings.PersistRetryMin, Max: s.Settings.PersistRetryMax},
	})
	t.names, err = namespace.Start(ctx, namespace.Config{
		State: s.State, Append: raftTerm.Append, Store: s.Store, Watch: t.follow, Log: s.Log,
		RootOwner: s.policy.User(s.policy.Superuser), BlockSize: s.Defaults.BlockSize,
		LeasePeriod: s.Settings.LeasePeriod, AbsentTTL: s.Settings.AbsentTTL,
	})
	if err != nil {
		return nil, err
	}
	t.signer = rpc.NewSigner(t.names.Cluster().GrantKey)
	t.persists.Start(ctx, t.names)
	return t, nil
}

func (t *term) safeMode() bool { return time.Now().Before(t.safeUntil) }

// settling reports whether a block with no known copy may yet turn up.
func (t *term) settling() bool { return t.safeMode() || t.blocks.CatchingUp() }

func (t *term) user(ctx context.Context) *access.User { return t.policy.User(rpc.PeerOf(ctx).User()) }

func (t *term) caller(ctx context.Context, requestID []byte) namespace.Caller {
	return namespace.Caller{User: t.user(ctx), RequestID: requestID}
}

// follow draws the consequences of an edit for the workers.
func (t *term) follow(before, after *record.Inode) {
	if id := before.DraftID(); id != 0 && !after.Has(id) {
		t.blocks.Drop(id)
		t.blocks.Broadcast(blockmap.Command{Action: blockmap.Cancel, ContentID: id}) // any may hold a part
		t.persists.Sweep()
	}
	if id := before.ContentID(); id != 0 && !after.Has(id) {
		t.blocks.Drop(id)
		t.persists.Forget(id, true)
	}
	id := after.ContentID()
	switch fresh := before.ContentID() != id; {
	case after.AwaitsPersist() && fresh:
		t.persists.Wake(id)
	case after.Persisted() && !fresh && before.AwaitsPersist():
		t.blocks.Release(id)
		t.persists.Forget(id, false)
	case after.Persisted() && before.DraftID() == id && namespace.WriteType(before.Draft.WriteType) == namespace.AsyncThrough:
		t.blocks.Release(id) // it ended as a write-through
	}
}

// judge tells the block map what has become of a content.
func (t *term) judge(contentID int64) (blockmap.Standing, error) {
	if record.EpochOf(contentID) != t.names.Cluster().Epoch {
		return blockmap.Foreign, nil
	}
	switch file, err := t.State.Holder(contentID); {
	case err != nil:
		return 0, err
	case file == nil && record.SerialOf(contentID) > t.State.LastSerial():
		return blockmap.Foreign, nil // the journal has been put back to an older copy
	case file == nil:
		return blockmap.Deleted, nil
	case file.ContentID() == contentID && file.Persisted():
		return blockmap.Persisted, nil
	default:
		return blockmap.Needed, nil
	}
}
