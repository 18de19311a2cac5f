// Package state is the namespace as a state machine over Pebble. It applies
// journal entries and answers look-ups; it decides nothing.
//
// Numbers in keys are eight big-endian bytes. Values are records, or empty.
//
//	m                       Progress
//	k                       Cluster
//	e <parent id> <name>    Inode
//	d <id>                  DirState
//	i <id>                  the inode's "e" key
//	c <content id>          the file's id, unless that is the content's serial
//	w <content id>          being written
//	p <content id>          to be persisted
//	o <content id>          only cached, and not to be persisted
//	f <content id>          its file has a Replication
//	x <time> <id>           an inode with an Expiry
//	l <id>                  Load
//	t <id>                  a deleted directory whose children are still there
//	u <id>                  Mount
//	n <id>                  an open Intent
//	r <generation> <key>    a request's Outcome
//
// The database has no log of its own. Each batch stores the index that it has
// reached, and whatever a crash loses is applied again from the journal.
//
// One goroutine applies; any number read. A batch is atomic, and one that
// changes or removes a directory also excludes readers, so the directories on a
// path stand still during a look-up and every look-up is linearizable.
package state

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/apache/thrift/lib/go/thrift"
	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/masterd/internal/record"
)

// State is the namespace database.
type State struct {
	db       *pebble.DB
	log      *slog.Logger
	progress atomic.Pointer[record.Progress]

	structure sync.RWMutex
	dirs      dirCache
	// requests has a filter for the odd generation and one for the even.
	requests [2]requestFilter
}

// Open opens or creates the database in dir, with a block cache of the given size. A
// write that finds the disk full is tried again when awaitRoom returns.
func Open(dir string, cacheSize int64, awaitRoom func(), log *slog.Logger) (*State, error) {
	options := newOptions(log)
	options.CacheSize, options.FS = cacheSize, vfs.OnDiskFull(vfs.Default, awaitRoom)
	db, err := pebble.Open(dir, options)
	if err != nil {
		return nil, fmt.Errorf("open the namespace database: %w", err)
	}
	s := &State{db: db, log: log}
	if err := s.loadProgress(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

func newOptions(log *slog.Logger) *pebble.Options {
	options := &pebble.Options{
		DisableWAL:         true,
		MemTableSize:       16 << 20,
		FormatMajorVersion: pebble.FormatColumnarBlocks, // named, so that an upgrade of Pebble moves nothing
		Logger:             pebbleLog{log},
		// Creating a file adds keys all over; stalling on that helps nobody.
		L0StopWritesThreshold: 100,
	}
	// For point look-ups, with one level of index. Lower levels inherit these.
	options.Levels[0].FilterPolicy, options.Levels[0].IndexBlockSize = bloom.FilterPolicy(10), 256<<10
	return options
}

func (s *State) loadProgress() error {
	progress := &record.Progress{Version: record.FORMAT_VERSION}
	if _, err := get(s.db, []byte{progressKey}, progress); err != nil {
		return err
	}
	if err := checkVersion("the namespace database", progress.Version); err != nil {
		return err
	}
	s.progress.Store(progress)
	return s.loadRequests()
}

func checkVersion(what string, version int32) error {
	if version > record.FORMAT_VERSION {
		return fmt.Errorf("%s has format %d, and this release reads up to %d; use a newer Varve", what, version, record.FORMAT_VERSION)
	}
	return nil
}

// Close loses what has been applied since the last Checkpoint, or some of it.
func (s *State) Close() error { return s.db.Close() }

// Applied returns the index of the last journal entry applied.
func (s *State) Applied() uint64 { return uint64(s.progress.Load().AppliedIndex) }

// Imported returns the index that the latest Import has brought the database to.
func (s *State) Imported() uint64 { return uint64(s.progress.Load().GetImportedIndex()) }

// LastSerial returns the highest serial that any id has.
func (s *State) LastSerial() int64 { return s.progress.Load().LastSerial }

// Cluster returns the cluster's record, or nil before the first leader wrote it.
func (s *State) Cluster() (*record.Cluster, error) {
	return getNew[record.Cluster](s.db, []byte{clusterKey})
}

func get(from pebble.Reader, key []byte, into thrift.TStruct) (found bool, err error) {
	value, closer, err := from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("read the namespace database: %w", err)
	}
	defer closer.Close()
	return true, decode(key, value, into)
}

// getNew returns nil if the key is absent.
func getNew[T any, P interface {
	*T
	thrift.TStruct
}](from pebble.Reader, key []byte) (*T, error) {
	value := new(T)
	if found, err := get(from, key, P(value)); !found || err != nil {
		return nil, err
	}
	return value, nil
}

func decode(key, value []byte, into thrift.TStruct) error {
	if err := codec.Decode(value, into); err != nil {
		return fmt.Errorf("the namespace database is damaged at key %q: %w", key, err)
	}
	return nil
}

type pebbleLog struct{ log *slog.Logger }

func (l pebbleLog) Infof(format string, args ...any) {
	l.log.Debug("pebble", "says", fmt.Sprintf(format, args...))
}

func (l pebbleLog) Errorf(format string, args ...any) {
	l.log.Error("pebble", "says", fmt.Sprintf(format, args...))
}

func (l pebbleLog) Fatalf(format string, args ...any) {
	panic("pebble: " + fmt.Sprintf(format, args...))
}
