package journal

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/masterd/internal/peers"
	"github.com/varvefs/varve/masterd/internal/wal"
)

// entries is the log, with an eye on what goes wrong, of which Raft tells nobody.
type entries struct {
	*wal.Log
	machine   *machine
	snapshots *snapshotStore
	leading   func() bool
	failure   atomic.Pointer[error] // of the latest write
}

func (e *entries) GetLog(index uint64, entry *raft.Log) error {
	err := e.Log.GetLog(index, entry)
	switch {
	case errors.Is(err, raft.ErrLogNotFound):
		if e.standIn(index, entry) {
			return nil
		}
	case err != nil:
		e.machine.fail(withWayOut(err))
	}
	return err
}

func (e *entries) StoreLogs(batch []*raft.Log) error {
	err := e.Log.StoreLogs(batch)
	e.failure.Store(&err)
	return err
}

func (e *entries) trouble() error {
	if err := e.failure.Load(); err != nil && *err != nil {
		return fmt.Errorf("the journal cannot be written: %w", *err)
	}
	return nil
}

// standIn tells Raft the term of the entry that a received snapshot ends with. It asks the
// log for that when an append is repeated, and would have the snapshot sent again and again.
func (e *entries) standIn(index uint64, entry *raft.Log) bool {
	snapshot, err := e.snapshots.newest()
	if err != nil || snapshot.Index != index || e.leading() {
		return false
	}
	*entry = raft.Log{Index: index, Term: snapshot.Term, Type: peers.StandIn}
	return true
}

// IsMonotonic is asked after a snapshot was received, and has Raft wipe the log. One that
// carries on from the snapshot must stay, since its entries have been acknowledged.
func (e *entries) IsMonotonic() bool {
	snapshot, err := e.snapshots.newest()
	return err != nil || !e.carriesOn(snapshot)
}

func (e *entries) carriesOn(snapshot *raft.SnapshotMeta) bool {
	var joint raft.Log
	first, _ := e.Span()
	return first > snapshot.Index || e.Log.GetLog(snapshot.Index, &joint) == nil && joint.Term == snapshot.Term
}
