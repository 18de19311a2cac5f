// Package journal makes changes durable and applies them, through Raft. A change
// is acknowledged once it is synced and applied; concurrent ones share an fsync.
//
// The journal folder:
//
//	FORMAT                       "varve-journal 1"
//	LOCK                         held while a master runs
//	log/                         raft-wal segments of record.Batch, and Raft's vote
//	namespace/                   the state machine's database
//	snapshots/<term>-<index>-<time>/
//	    meta.json                Raft's description; written last
//	    db/                      a hard-linked checkpoint of namespace/,
//	    keys                     or a key stream that came from another master
//
// A start reloads nothing: the database knows how far it has come, and only
// later entries are applied. A snapshot is read only if the database is behind
// it, so namespace/ can be deleted and is then rebuilt.
package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/hashicorp/raft"
	wal "github.com/hashicorp/raft-wal"
	walfs "github.com/hashicorp/raft-wal/fs"
	"github.com/hashicorp/raft-wal/segment"

	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

const (
	formatKind   = "varve-journal"
	logDir       = "log"
	namespaceDir = "namespace"
	snapshotsDir = "snapshots"

	soleVoter = "master"
	// lastBootstrapIndex is the index of Raft's first configuration.
	lastBootstrapIndex = 1
)

// Config describes a journal.
type Config struct {
	Dir string
	// CheckpointEntries is how many entries call for a snapshot.
	CheckpointEntries int64
	CacheSize         int64
	Log               *slog.Logger
}

// A Journal is a Raft group of one voter, with its state machine.
type Journal struct {
	raft    *raft.Raft
	machine *machine
	fresh   bool
	closers []func() error
}

// Open opens the journal, or starts one in a folder that has none.
func Open(config Config) (*Journal, error) {
	j := new(Journal)
	if err := j.open(config); err != nil {
		return nil, errors.Join(fmt.Errorf("open the journal: %w", err), j.release())
	}
	return j, nil
}

func (j *Journal) open(config Config) error {
	if err := j.claim(config.Dir); err != nil {
		return err
	}
	db, err := state.Open(filepath.Join(config.Dir, namespaceDir), config.CacheSize, config.Log)
	if err != nil {
		return err
	}
	j.machine, j.closers = newMachine(db, config.CheckpointEntries), append(j.closers, db.Close)
	raftLog := newRaftLog(config.Log)
	logPath := filepath.Join(config.Dir, logDir)
	entries, err := wal.Open(logPath, wal.WithLogger(raftLog), wal.WithSegmentSize(segmentSize),
		wal.WithSegmentFiler(segment.NewFiler(logPath, segmentFS{walfs.New()})))
	if err != nil {
		return err
	}
	j.closers = append(j.closers, entries.Close)
	snapshots := &snapshotStore{dir: filepath.Join(config.Dir, snapshotsDir), log: config.Log}
	if err := j.machine.catchUp(snapshots, entries); err != nil {
		return err
	}

	options := raft.DefaultConfig()
	options.LocalID, options.Logger = soleVoter, raftLog
	options.NoSnapshotRestoreOnStart = true
	options.SnapshotThreshold = uint64(config.CheckpointEntries) // in case restarts keep resetting the machine's count
	options.TrailingLogs = min(options.TrailingLogs, options.SnapshotThreshold)
	_, transport := raft.NewInmemTransport(soleVoter) // one voter has nobody to talk to
	last, err := entries.LastIndex()
	if err == nil && last == 0 {
		err = bootstrap(options, entries, snapshots, transport)
	}
	if err != nil {
		return err
	}
	j.fresh = last <= lastBootstrapIndex
	if j.raft, err = raft.NewRaft(options, j.machine, entries, entries, snapshots, transport); err != nil {
		return err
	}
	j.closers = append(j.closers, func() error { return j.raft.Shutdown().Error() }, j.keepSnapshotting())

	// A shorter timeout makes Raft look at its clock at once, and the only voter
	// then wins an election instead of first waiting for a leader.
	tuned := j.raft.ReloadableConfig()
	tuned.HeartbeatTimeout -= time.Millisecond
	return j.raft.ReloadConfig(tuned)
}

func (j *Journal) claim(dir string) error {
	if err := disk.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	if err := refuseForeign(dir); err != nil {
		return err
	}
	lock, err := disk.Lock(dir)
	if err != nil {
		return err
	}
	j.closers = append(j.closers, lock.Close)
	return errors.Join(
		disk.CheckFormat(dir, formatKind, record.FORMAT_VERSION),
		disk.MkdirAll(filepath.Join(dir, logDir), 0o700),
		disk.MkdirAll(filepath.Join(dir, snapshotsDir), 0o700),
	)
}

// refuseForeign keeps a master from starting empty beside another program's
// journal, as if that held nothing.
func refuseForeign(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, disk.FormatFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	found, err := os.ReadDir(dir)
	for _, entry := range found {
		if !slices.Contains([]string{disk.LockFile, disk.FormatFile + ".new", "lost+found"}, entry.Name()) {
			return fmt.Errorf("%s holds %q but no Varve journal (Alluxio's cannot be read); set alluxio.master.journal.folder to an empty folder", dir, entry.Name())
		}
	}
	return err
}

// keepSnapshotting takes a snapshot whenever one is due, which lets Raft compact
// the log. Stopping takes a last one, so that the next start replays nothing.
// Raft logs a failure, and nothing is lost by it.
func (j *Journal) keepSnapshotting() (stop func() error) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for last, taken := false, uint64(0); !last; {
			select {
			case <-j.machine.snapshotDue:
			case <-stopping:
				last = true
			}
			if applied := j.State().Applied(); applied > taken {
				_, taken = j.raft.Snapshot().Error(), applied
			}
		}
	}()
	return func() error {
		close(stopping)
		<-stopped
		return nil
	}
}

// bootstrap makes this master the only voter of a journal with no entries.
func bootstrap(options *raft.Config, entries *wal.WAL, snapshots raft.SnapshotStore, transport raft.Transport) error {
	// Bootstrapping stores a term and then an entry. After a crash between the
	// two, Raft would refuse to start over.
	if err := entries.SetUint64([]byte("CurrentTerm"), 0); err != nil {
		return err
	}
	voters := raft.Configuration{Servers: []raft.Server{{ID: soleVoter, Address: soleVoter}}}
	return raft.BootstrapCluster(options, entries, entries, snapshots, transport, voters)
}

// State returns the state machine, to read from.
func (j *Journal) State() *state.State { return j.machine.state }

// Fresh reports whether no master has ever led this journal.
func (j *Journal) Fresh() bool { return j.fresh }

// Failed yields an error if the state machine cannot go on.
func (j *Journal) Failed() <-chan error { return j.machine.failed }

// Close stops the journal. Lead must have returned.
func (j *Journal) Close() error { return j.release() }

func (j *Journal) release() error {
	var failures []error
	for _, release := range slices.Backward(j.closers) {
		failures = append(failures, release())
	}
	j.closers = nil
	return errors.Join(failures...)
}

// Wipe deletes the journal in dir, unless a master has it open.
func Wipe(dir string) error {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err := refuseForeign(dir); err != nil {
		return err
	}
	lock, err := disk.Lock(dir)
	if err != nil {
		return err
	}
	defer lock.Close()
	// In this order, a wipe that is cut short leaves a journal that either is
	// whole or refuses to open.
	for _, name := range []string{logDir, snapshotsDir, namespaceDir, disk.FormatFile} {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return disk.Sync(dir)
}
