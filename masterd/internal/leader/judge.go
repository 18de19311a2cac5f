package leader

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
	"golang.org/x/sync/semaphore"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/record"
)

// After a restart every worker lists every block at once. Three things keep that from
// the clients: long reports take turns, their blocks are served before they are judged,
// and the judging goes in the order of the database.

// longReport is the bytes of a few hundred blocks.
const longReport = 16 << 10

// reportsInTurn has a long report wait before it is even decoded.
type reportsInTurn struct {
	thrift.TProcessorFunction
	turns *semaphore.Weighted
}

func withReportsInTurn(fleet thrift.TProcessor) thrift.TProcessor {
	fleet.AddToProcessorMap("report", reportsInTurn{fleet.ProcessorMap()["report"], semaphore.NewWeighted(int64(max(1, runtime.NumCPU()/2)))})
	return fleet
}

func (r reportsInTurn) Process(ctx context.Context, seq int32, in, out thrift.TProtocol) (bool, thrift.TException) {
	if in.Transport().RemainingBytes() > longReport && r.turns.Acquire(ctx, 1) == nil {
		defer r.turns.Release(1)
	}
	return r.TProcessorFunction.Process(ctx, seq, in, out)
}

// judge looks for the term only once the blocks are in the map. So if it finds none, the
// next term's review finds them.
func (f fleetCalls) judge(contentID int64, canWait bool) (blockmap.Standing, error) {
	t := f.current.Load()
	if t == nil || !t.calls.TryRLock() {
		return blockmap.Standing{Fate: blockmap.Unjudged}, nil
	}
	defer t.calls.RUnlock()
	// Nobody asks for a block that is not wanted, unless its id is yet to be given out.
	if canWait && (record.SerialOf(contentID) <= t.State.LastSerial() || !t.names.Cluster().Issued(contentID)) {
		t.unjudged.add(contentID)
		return blockmap.Standing{Fate: blockmap.Unjudged}, nil
	}
	return t.judge(contentID)
}

// judge tells the block map what has become of a content.
func (t *term) judge(contentID int64) (blockmap.Standing, error) {
	switch file, err := t.State.Holder(contentID); {
	case err != nil:
		return blockmap.Standing{}, err
	case file == nil && (!t.names.Cluster().Issued(contentID) || record.SerialOf(contentID) > t.State.LastSerial()):
		return blockmap.Standing{Fate: blockmap.Foreign}, nil
	case file == nil:
		return blockmap.Standing{Fate: blockmap.Deleted}, nil
	case file.DraftID() == contentID:
		return blockmap.Standing{Fate: blockmap.Needed, Pinned: file.DraftCopies().Minimum > 0}, nil
	default:
		standing := blockmap.Standing{Fate: blockmap.Needed, Counted: file.Replication != nil, Pinned: file.Copies().Minimum > 0}
		if file.Persisted() {
			standing.Fate = blockmap.Persisted
		}
		return standing, nil
	}
}

// A backlog is the contents that are yet to be judged.
type backlog struct {
	wake chan struct{}

	mu  sync.Mutex
	ids []int64
}

func (b *backlog) add(contentID int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.ids = append(b.ids, contentID); len(b.ids) == 1 {
		select {
		case b.wake <- struct{}{}:
		default:
		}
	}
}

func (b *backlog) take() (ids []int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	ids, b.ids = b.ids, nil
	return ids
}

// reviewForever judges what was reported before the term, and then the backlog.
func (t *term) reviewForever() {
	const longestGathering = time.Minute
	for ids := t.blocks.Contents(); ; ids = t.unjudged.take() {
		if err := t.blocks.Review(t.ctx, ids, t.judge, t.keeper.Notice); err != nil && t.ctx.Err() == nil {
			t.Log.Warn("cannot look through the workers' blocks", "error", err)
		}
		select {
		case <-t.unjudged.wake:
		case <-t.ctx.Done():
			return
		}
		for began := time.Now(); t.blocks.CatchingUp() && time.Since(began) < longestGathering && backoff.Sleep(t.ctx, 20*time.Millisecond); { //nolint:revive // the wait is all
		}
	}
}
