// Package link is a worker's tie to the masters. It registers with each and reports
// which blocks the worker has, so that a standby can take over at once, and it fetches
// the leader's commands. A Link is safe for concurrent use.
//
// A report gives a block's present state, not its history. So any change only
// marks the block, and after any doubt the worker registers again and marks all.
package link

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/logfile"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
)

// Config is what a Link runs with.
type Config struct {
	// Leader follows whichever master leads.
	Leader    *rpc.Client
	Address   *api.WorkerAddress
	Store     *tiered.Store
	Conf      *conf.Config
	Heartbeat time.Duration
	// Obey carries out a command. It must not wait for the network.
	Obey func(*api.Command)
	// Busy reports whether stopping the worker would disturb somebody.
	Busy     func() bool
	Traffic  func() *api.Traffic
	LogLevel *logfile.Level
	Log      *slog.Logger
}

// A Link starts out unregistered.
type Link struct {
	Config
	// Decommissioned is set while the worker is to take no new blocks. Work must
	// make the worker Busy before it looks here.
	Decommissioned atomic.Bool

	run       int64
	masters   []*master
	accounts  accounts
	ready     chan struct{}
	readyOnce sync.Once

	obeying sync.Mutex // also orders the changes of reign
	reign   atomic.Pointer[reign]
}

// A reign is the latest term that a leader has been heard in.
type reign struct {
	term     int64
	workerID int64
	key      string
	signer   *rpc.Signer
	mounts   mounts
}

// New returns a link to the masters that the options name. It can be told of changes already.
func New(options rpc.ClientOptions) *Link {
	l := &Link{run: rand.Int64(), ready: make(chan struct{})}
	for _, address := range options.Masters {
		options.Masters = []string{address}
		l.masters = append(l.masters, &master{Link: l, address: address, client: rpc.NewClient(options), marks: marks{wake: make(chan struct{}, 1)}})
	}
	return l
}

// Ready is closed when a leader first knows all of the worker's blocks.
func (l *Link) Ready() <-chan struct{} { return l.ready }

// Leading returns the address of the master that last spoke as the leader, while the worker
// is registered with it, or else "".
func (l *Link) Leading() string {
	for _, m := range l.masters {
		if term := m.term.Load(); term != 0 && term == l.reign.Load().term {
			return m.address
		}
	}
	return ""
}

// Run keeps the worker registered until ctx ends, and then takes leave. The Config must be set.
func (l *Link) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, m := range l.masters {
		running.Go(func() { m.run(ctx) })
	}
	running.Wait()
	if r := l.reign.Load(); r != nil {
		r.mounts.close()
	}
}

// follow carries out a leader's commands, unless a later one has been heard from. Nothing
// comes between the check and the last of them, so no command of a deposed leader can undo
// what its successor has been promised.
func (l *Link) follow(response *api.HeartbeatResponse, key string, workerID int64) error {
	l.obeying.Lock()
	defer l.obeying.Unlock()
	switch r := l.reign.Load(); {
	case r == nil || r.key != key || r.term < response.Term:
		l.reign.Store(&reign{term: response.Term, workerID: workerID, key: key, signer: rpc.NewSigner([]byte(key))})
		if r != nil { // the new leader may have other settings for the root
			r.mounts.close()
		}
	case r.term > response.Term:
		return errs.New(errs.NotLeader, "a master of term %d answered after one of term %d", response.Term, r.term)
	}
	for _, command := range response.Commands {
		l.Obey(command)
	}
	return nil
}

var errUnregistered = errs.New(errs.Unavailable, "the worker has not registered yet")

// Check returns what a signed grant says.
func (l *Link) Check(grant []byte) (*api.Grant, error) {
	r := l.reign.Load()
	if r == nil {
		return nil, errUnregistered
	}
	return r.signer.Check(grant, time.Now())
}

// Identity is the worker's id and that of this run. It is known once a grant has passed Check.
func (l *Link) Identity() (workerID, run int64) { return l.reign.Load().workerID, l.run }
