package journal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/masterd/internal/wal"
)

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
	defer log.Close() //nolint:staticcheck,errcheck // there is a log in spite of any damage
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
