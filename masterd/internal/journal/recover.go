package journal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/masterd/internal/wal"
)

var errMissing = errors.New("part of the journal is missing")

// withWayOut tells the operator what to do about damage.
func withWayOut(err error) error {
	if _, damaged := errors.AsType[*wal.Damage](err); !damaged && !errors.Is(err, errMissing) {
		return err
	}
	return fmt.Errorf(`%w
If most of the other masters are well, "varve start master -f" gives this one their journal.
If not, "varve salvageJournal <file>" writes a backup of all that comes before the damage,
and "varve start master -f -i <file>" starts from that, or from an earlier backup`, err)
}

// entries is the log, with an eye on what goes wrong, of which Raft tells nobody.
type entries struct {
	*wal.Log
	machine *machine
	failure atomic.Pointer[error] // of the latest write
}

func (e *entries) GetLog(index uint64, entry *raft.Log) error {
	err := e.Log.GetLog(index, entry)
	if err != nil && !errors.Is(err, raft.ErrLogNotFound) {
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

// catchUp makes sure that the log carries on from the newest snapshot, and restores that
// if the database is behind it. It returns where the snapshot ends.
func (j *Journal) catchUp() (covered uint64, err error) {
	snapshot, err := j.snapshots.newest()
	if err != nil {
		return 0, err
	}
	received := j.snapshots.received(snapshot)
	if err := j.dropReplacedLog(snapshot, received); err != nil {
		return 0, err
	}
	db, logged := j.State(), j.State().Applied() // how far the log is known to have come
	if !received {
		logged = max(logged, snapshot.Index)
	}
	if first, last := j.entries.Span(); first > snapshot.Index+1 || last < logged && logged > db.Imported() || last == 0 && snapshot.Index == 0 && logged > 0 {
		return 0, fmt.Errorf("%w: the log has entries %d to %d, the newest snapshot ends at %d, and the namespace at %d", errMissing, first, last, snapshot.Index, db.Applied())
	}
	return snapshot.Index, j.snapshots.restore(snapshot, db)
}

// dropReplacedLog finishes what a crash may have cut short: a snapshot from the leader
// takes the place of a log that does not lead up to it.
func (j *Journal) dropReplacedLog(snapshot *raft.SnapshotMeta, received bool) error {
	var joint raft.Log
	first, last := j.entries.Span()
	if !received || first > snapshot.Index || j.entries.GetLog(snapshot.Index, &joint) == nil && joint.Term == snapshot.Term {
		return nil
	}
	return j.entries.DeleteRange(first, last)
}

// Salvaged says what became of a Salvage.
type Salvaged struct {
	// Entries counts files and directories, and Index is the last journal entry among them.
	Entries int64
	Index   uint64
	// Damage is why what came later is left out, if anything did.
	Damage error
}

// Salvage writes a backup from a journal that is not in use, and may be damaged or have
// lost its quorum. It takes the newest snapshot and the entries that follow it whole, and
// changes none of them.
func Salvage(config Config, to io.Writer) (result Salvaged, err error) {
	if _, err := os.Stat(filepath.Join(config.Dir, snapshotsDir)); err != nil {
		return result, fmt.Errorf("%s holds no journal", config.Dir)
	}
	lock, err := claim(config.Dir)
	if err != nil {
		return result, err
	}
	defer lock.Close()
	scratch := filepath.Join(config.Dir, salvageDir)
	defer os.RemoveAll(scratch)
	db, err := salvageState(config, scratch)
	if err != nil {
		return result, err
	}
	defer db.Close()
	log, damage := wal.Inspect(filepath.Join(config.Dir, logDir))
	defer log.Close()
	m := newMachine(db, config.CheckpointEntries)
	for _, last := log.Span(); db.Applied() < last && err == nil; {
		var entry raft.Log
		if err = log.GetLog(db.Applied()+1, &entry); err == nil {
			err, _ = m.Apply(&entry).(error)
		}
	}
	result.Index, result.Damage = db.Applied(), errors.Join(damage, err)
	if cluster, err := db.Cluster(); cluster == nil {
		return result, errors.Join(errors.New("nothing of the namespace can be read"), result.Damage, err)
	}
	result.Entries, err = db.Backup(to)
	return result, err
}

// salvageState returns a copy of the database, or failing that of the newest snapshot.
func salvageState(config Config, scratch string) (*state.State, error) {
	if err := os.RemoveAll(scratch); err != nil {
		return nil, err
	}
	if own, err := state.Open(filepath.Join(config.Dir, namespaceDir), config.CacheSize, func() {}, config.Log); err == nil {
		if err := errors.Join(own.Checkpoint(scratch), own.Close()); err != nil {
			return nil, err
		}
	}
	db, err := state.Open(scratch, config.CacheSize, func() {}, config.Log)
	if err != nil {
		return nil, err
	}
	snapshots := &snapshotStore{dir: filepath.Join(config.Dir, snapshotsDir), log: config.Log}
	snapshot, err := snapshots.newest()
	if err == nil {
		err = snapshots.restore(snapshot, db)
	}
	if err != nil && db.Applied() == 0 {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}
