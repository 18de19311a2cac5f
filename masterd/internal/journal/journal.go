// Package journal makes changes durable and applies them, through Raft. A change is
// acknowledged once a quorum has synced it and this master has applied it; concurrent
// ones share an fsync. A Journal is safe for concurrent use.
//
// The journal folder:
//
//	FORMAT                       "varve-journal 1"
//	LOCK                         held while a master runs
//	log/                         entries of record.Batch, and the vote: see package wal
//	namespace/                   the state machine's database
//	snapshots/<term>-<index>-<time>/
//	    meta.json                Raft's description; written last
//	    db/                      a hard-linked checkpoint of namespace/,
//	    keys                     or a key stream, from another master or a backup
//
// A start reloads nothing: the database knows how far it has come, and only
// later entries are applied. A snapshot is read only if the database is behind
// it, so namespace/ can be deleted and is then rebuilt.
package journal

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/masterd/internal/peers"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/masterd/internal/wal"
)

// Config describes a journal.
type Config struct {
	Dir string
	// CheckpointEntries is how many entries call for a snapshot.
	CheckpointEntries int64
	CacheSize         int64
	ElectionTimeout   time.Duration
	Log               *slog.Logger
}

// A Journal is one member's part of a Raft group, with its state machine.
type Journal struct {
	config    Config
	id        string
	empty     bool
	room      *room
	entries   *entries
	vote      *wal.Vote
	snapshots *snapshotStore
	machine   *machine
	closers   []func() error

	network *peers.Network // nil for a master on its own
	raft    atomic.Pointer[raft.Raft]
	term    atomic.Pointer[Term] // until all its work has ended
}

// Open opens the journal, or makes an empty one in a folder that has none. Raft does not
// run before Start.
func Open(config Config) (*Journal, error) {
	j := &Journal{config: config, room: newRoom(config.Dir, config.Log)}
	if err := j.open(); err != nil {
		return nil, errors.Join(fmt.Errorf("open the journal: %w", withWayOut(err)), j.Close())
	}
	return j, nil
}

func (j *Journal) open() error {
	dir, log := j.config.Dir, j.config.Log
	lock, err := claim(dir)
	if err != nil {
		return err
	}
	j.closers = append(j.closers, lock.Close)
	if err := errors.Join(j.room.check(leastToStart), checkVote(dir)); err != nil {
		return err
	}
	if j.vote, err = wal.OpenVote(filepath.Join(dir, logDir)); err != nil {
		return err
	}
	j.closers = append(j.closers, j.vote.Close)
	segments, err := wal.Open(filepath.Join(dir, logDir), log)
	if err != nil {
		return err
	}
	j.closers = append(j.closers, segments.Close)
	db, err := state.Open(filepath.Join(dir, namespaceDir), j.config.CacheSize, j.room.await, log)
	if err != nil {
		return fmt.Errorf("%w; it can be deleted, and is then rebuilt: %s", err, filepath.Join(dir, namespaceDir))
	}
	j.machine, j.closers = newMachine(db, j.config.CheckpointEntries), append(j.closers, db.Close)
	j.snapshots = &snapshotStore{dir: filepath.Join(dir, snapshotsDir), log: log}
	j.entries = &entries{Log: segments, machine: j.machine, snapshots: j.snapshots, leading: func() bool {
		r := j.raft.Load()
		return r != nil && r.State() == raft.Leader
	}}
	j.snapshots.prune(true)
	covered, err := j.catchUp()
	_, last := segments.Span()
	j.empty = covered == 0 && last == 0
	return errors.Join(err, j.loadID())
}

func (j *Journal) loadID() error {
	key := []byte("Member")
	id, err := j.vote.Get(key)
	if j.id = string(id); j.id == "" && err == nil {
		j.id = rand.Text()[:12]
		return j.vote.Set(key, []byte(j.id))
	}
	return err
}

// NoteBackup remembers the backup that an empty journal is to be founded with, so that a
// restart before that does not found it without. It returns the one that is remembered.
func (j *Journal) NoteBackup(name string) (string, error) {
	key := []byte("Backup")
	if name != "" {
		return name, j.vote.Set(key, []byte(name))
	}
	noted, err := j.vote.Get(key)
	return string(noted), err
}

// ID is this member's.
func (j *Journal) ID() string { return j.id }

// Empty reports whether the journal had no entry when it was opened. It must then be
// founded, or be started and taken in by a leader.
func (j *Journal) Empty() bool { return j.empty }

func (j *Journal) options() *raft.Config {
	options := raft.DefaultConfig()
	options.LocalID, options.Logger = raft.ServerID(j.id), newRaftLog(j.config.Log)
	options.NoSnapshotRestoreOnStart, options.ShutdownOnRemove = true, false
	options.HeartbeatTimeout, options.ElectionTimeout, options.LeaderLeaseTimeout = j.config.ElectionTimeout, j.config.ElectionTimeout, j.config.ElectionTimeout
	options.SnapshotThreshold = uint64(j.config.CheckpointEntries) // in case restarts keep resetting the machine's count
	options.TrailingLogs = max(leastTrailing, min(options.TrailingLogs, options.SnapshotThreshold))
	return options
}

// Start runs Raft. network is nil for a master on its own.
func (j *Journal) Start(self peers.Member, network *peers.Network) error {
	options := j.options()
	var transport raft.Transport
	if j.network = network; network != nil {
		transport = network.Transport(j.leads, options.Logger)
	} else {
		_, transport = raft.NewInmemTransport(self.Server().Address)
	}
	r, err := raft.NewRaft(options, j.machine, j.entries, j.vote, j.snapshots, transport)
	if err != nil {
		return fmt.Errorf("start the journal: %w", withWayOut(err))
	}
	j.raft.Store(r)
	j.closers = append(j.closers, func() error {
		stopped := r.Shutdown()
		if network != nil { // or it would wait for a member that hangs
			_ = transport.(raft.WithClose).Close()
		}
		return stopped.Error()
	}, j.keepSnapshotting())
	if members := j.Members(); len(members) != 1 || members[0].ID != j.id {
		return nil
	}
	// A shorter timeout makes Raft look at its clock at once, and the only voter
	// then wins an election instead of first waiting for a leader.
	usual := r.ReloadableConfig()
	longer := usual
	longer.HeartbeatTimeout, longer.ElectionTimeout = usual.HeartbeatTimeout+time.Millisecond, usual.ElectionTimeout+time.Millisecond
	return errors.Join(r.ReloadConfig(longer), r.ReloadConfig(usual))
}

// State returns the state machine, to read from.
func (j *Journal) State() *state.State { return j.machine.state }

// Failed yields an error if the journal cannot go on.
func (j *Journal) Failed() <-chan error { return j.machine.failed }

// Trouble says why this master could not take a change, if it could not.
func (j *Journal) Trouble() error {
	if err := j.room.check(reserve); err != nil {
		return err
	}
	return j.entries.trouble()
}

// Close stops the journal. Lead must have returned.
func (j *Journal) Close() error {
	j.room.stopWaiting()
	var failures []error
	for _, release := range slices.Backward(j.closers) {
		failures = append(failures, release())
	}
	j.closers = nil
	return errors.Join(failures...)
}
