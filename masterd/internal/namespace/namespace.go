// Package namespace holds the rules of the file system: it validates each
// change, carries it out in the under-store, and journals it. A Namespace
// serves for one term of leadership and is safe for concurrent use.
//
// A change locks its paths, from validation until it is applied. Reads of known
// entries take no lock. So a slow under-store holds up only changes to the
// paths concerned.
//
// A change that reaches the under-store is journaled twice: as an intent, which
// holds one idempotent step and the edits that follow from it, and as an
// outcome. A new leader takes the locks of the open intents before it serves,
// and keeps them until its predecessor, which may only have been paused, has let go.
//
// The under-store's entries come in as they are looked for. An inode with InUfs
// set has a counterpart there, and so have its ancestors up to the mount point.
// Comparing with the under-store never drops a file that it does not hold.
//
// Paths given to this package must be clean.
package namespace

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/pathlock"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

// lockPatience is well within the time that a client waits for an answer.
const lockPatience = 15 * time.Second

// Config is what a Namespace is made of.
type Config struct {
	State *state.State
	// Append journals and applies an entry.
	Append func(*record.Entry) error
	// Fence returns nil if this master has just been found to lead. AwaitPredecessors
	// returns when no earlier leader is still taking a step.
	Fence             func() error
	AwaitPredecessors func()
	Mounts            *mounts.Table
	// Watch hears of each edit once it is applied, while its path is still
	// locked. Either inode may be nil. It must not block.
	Watch func(before, after *record.Inode)
	// Uncache has the blocks of a content dropped.
	Uncache func(contentID int64)
	// Guarded reports whether a worker keeps some of a content as an only copy.
	Guarded func(contentID int64) bool
	// Cleared hears of a content that is no longer in Doubt.
	Cleared func(contentID int64)
	// Settling reports whether workers may have blocks that Uncache would miss.
	Settling func() bool
	// User returns whose rights the action of a TTL has.
	User func(name string) *access.User
	// TTLInterval is the time between looks for lifetimes that are over.
	TTLInterval time.Duration
	// RootOwner gets the root directory of a new namespace.
	RootOwner *access.User
	// BlockSize is that of files found in the under-store.
	BlockSize   int64
	LeasePeriod time.Duration
	// AbsentTTL is how long a read believes that the under-store lacks a path.
	AbsentTTL time.Duration
	// PersistBlacklist has parts of paths at which no file is persisted later.
	PersistBlacklist []string
	Log              *slog.Logger
}

// A Namespace is the tree of files and directories.
type Namespace struct {
	Config
	term    context.Context
	cluster *record.Cluster
	serial  atomic.Int64

	locks  pathlock.Table
	leases leases
	memory
	listings listings
	watches  watches
	overdue  overdue
	doubts   doubts
	stalled  sync.Map // of stalledIntent, by id
	// mounting orders the checks for overlap, and updating the changes to mounts that exist.
	mounting, updating sync.Mutex
	reclaims           chan struct{}
	running            sync.WaitGroup
	// background is read-locked by each look that callers share.
	background sync.RWMutex
}

// Start takes over the namespace until term ends.
func Start(term context.Context, config Config) (*Namespace, error) {
	n := &Namespace{Config: config, term: term, reclaims: make(chan struct{}, 1)}
	n.serial.Store(n.State.LastSerial())
	n.locks.Patience = lockPatience
	n.leases.period, n.listings.running = n.LeasePeriod, map[int64]*listing{}
	if err := errors.Join(n.loadCluster(), n.loadLeases()); err != nil {
		return nil, err
	}
	if err := n.abandonRestoredDrafts(); err != nil {
		return nil, err
	}
	if err := n.resumeIntents(); err != nil {
		return nil, err
	}
	if len(n.cluster.Earlier) > 0 {
		n.running.Go(n.resolveDoubts)
	}
	n.running.Go(n.watchLeases)
	n.running.Go(n.reclaimForever)
	n.running.Go(n.expireForever)
	return n, nil
}

// Wait returns when the background work has stopped, after the term's end.
func (n *Namespace) Wait() {
	n.background.Lock() // for good
	n.running.Wait()
}

// Cluster returns the cluster's epoch and key.
func (n *Namespace) Cluster() *record.Cluster { return n.cluster }

func (n *Namespace) loadCluster() (err error) {
	if n.cluster, err = n.State.Cluster(); n.cluster != nil || err != nil {
		return err
	}
	n.cluster = record.DrawCluster(nil)
	n.serial.Store(record.RootID)
	root := &record.Inode{
		ID: record.RootID, Directory: true, InUfs: true, CreatedMs: now(), ModifiedMs: now(),
		Owner: n.RootOwner.Name, Group: n.RootOwner.GroupOr(n.RootOwner.Name), Mode: 0o755,
	}
	return n.Append(&record.Entry{Change: &record.Change{Cluster: n.cluster, Edits: []*record.Edit{{After: root}}}})
}

// newID may repeat an id of an earlier term, but none that was committed, and
// no id is given out before that.
func (n *Namespace) newID() int64 { return n.serial.Add(1) }

// newContentID returns the id for a content of inode. The first has the inode's
// own serial, which saves a key.
func (n *Namespace) newContentID(inode *record.Inode, first bool) int64 {
	if first {
		return record.ContentID(n.cluster.Epoch, inode.ID)
	}
	return record.ContentID(n.cluster.Epoch, n.newID())
}

func now() int64 { return time.Now().UnixMilli() }

func clone[T any](original *T) *T {
	c := *original
	return &c
}
