// Package link is a worker's tie to the master. It registers, reports which
// blocks the worker has, and fetches commands. A Link is safe for concurrent use.
//
// A report gives a block's present state, not its history. So any change only
// marks the block, and after any doubt the worker registers again and marks all.
package link

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/version"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
)

// Config is what a Link runs with.
type Config struct {
	Masters   *rpc.Client
	Address   *api.WorkerAddress
	Store     *tiered.Store
	Conf      *conf.Config
	Heartbeat time.Duration
	// Obey carries out a command. It must not wait for the network.
	Obey func(*api.Command)
	// Busy reports whether stopping the worker would disturb somebody.
	Busy func() bool
	Log  *slog.Logger
}

// A Link starts out unregistered.
type Link struct {
	Config
	// Decommissioned is set while the worker is to take no new blocks. Work must
	// make the worker Busy before it looks here.
	Decommissioned atomic.Bool

	accounts  accounts
	cluster   atomic.Pointer[cluster]
	ready     chan struct{}
	readyOnce sync.Once
	marks     marks
	term      int64 // the highest seen in this cluster
}

// cluster is what the master said at the latest registration.
type cluster struct {
	registration *api.Registration
	key          string
	signer       *rpc.Signer
	mounts       mounts
}

// New returns a link that can be told of changes already.
func New() *Link {
	return &Link{ready: make(chan struct{}), marks: marks{wake: make(chan struct{}, 1)}}
}

// Ready is closed when the master first knows all of the worker's blocks.
func (l *Link) Ready() <-chan struct{} { return l.ready }

// Run keeps the worker registered until ctx ends, and then takes leave.
func (l *Link) Run(ctx context.Context, config Config) {
	l.Config = config
	for ok := true; ok; ok = backoff.Sleep(ctx, 50*time.Millisecond) {
		if err := l.session(ctx); ctx.Err() == nil {
			l.Log.Warn("registering with the master again", "cause", err)
		}
	}
	if c := l.cluster.Load(); c != nil {
		c.mounts.close()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		// If the master does not hear this, it will notice the silence.
		_, _ = l.Masters.Fleet().UnregisterWorker(ctx, &api.UnregisterRequest{Registration: c.registration})
	}
}

func (l *Link) session(ctx context.Context) error {
	request := &api.RegisterRequest{Address: l.Address, Usage: l.usage(), Version: version.Version}
	for _, v := range l.Conf.Comparable() {
		request.Settings = append(request.Settings, &api.Setting{Key: v.Key, Value: v.Value, Source: v.Source})
	}
	response, err := l.Masters.Fleet().RegisterWorker(ctx, request)
	if err != nil {
		return err
	}
	c := &cluster{registration: response.Registration, key: string(response.GrantKey), signer: rpc.NewSigner(response.GrantKey)}
	if old := l.cluster.Swap(c); old != nil {
		if old.mounts.close(); old.key != c.key {
			l.term = 0 // the master has been formatted
		}
	}
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return l.report(ctx, c.registration) })
	tasks.Go(func() error { return l.listen(ctx, c.registration) })
	return tasks.Wait()
}

// listen carries out the commands that ride on heartbeats.
func (l *Link) listen(ctx context.Context, registration *api.Registration) error {
	for received := int64(0); ; {
		response, err := l.Masters.Fleet().Heartbeat(ctx, &api.HeartbeatRequest{
			Registration: registration, Received: received, Usage: l.usage(), WaitMs: l.Heartbeat.Milliseconds(),
		})
		if err != nil {
			return err
		}
		if response.Term < l.term {
			return errs.New(errs.NotLeader, "a master of term %d answered after one of term %d", response.Term, l.term)
		}
		l.term = response.Term
		for _, command := range response.Commands {
			l.Obey(command)
		}
		received += int64(len(response.Commands))
	}
}

var errUnregistered = errs.New(errs.Unavailable, "the worker has not registered yet")

// Check returns what a signed grant says.
func (l *Link) Check(grant []byte) (*api.Grant, error) {
	c := l.cluster.Load()
	if c == nil {
		return nil, errUnregistered
	}
	return c.signer.Check(grant, time.Now())
}

// Registration is the latest. There is one once a grant has passed Check.
func (l *Link) Registration() *api.Registration { return l.cluster.Load().registration }
