// Package leader answers the master's calls. For each term it joins the namespace, the
// block map and those that persist, replicate and load. Between terms it only takes the
// workers' reports, and every other call gets NotLeader. Wire types are decoded and
// encoded here.
package leader

import (
	"context"
	"crypto/tls"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/logfile"
	"github.com/varvefs/varve/masterd/internal/traffic"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/audit"
	"github.com/varvefs/varve/masterd/internal/backups"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/quorum"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// Config is what outlasts a term.
type Config struct {
	Conf     *conf.Config
	Settings conf.MasterSettings
	// Defaults stand in for what a request leaves out.
	Defaults conf.ClientSettings
	// Address is where clients reach this master.
	Address  string
	TLS      *tls.Config
	State    *state.State
	Mounts   *mounts.Table
	Quorum   *quorum.Group
	Backups  *backups.Keeper
	Audit    *audit.Log // may be nil
	Log      *slog.Logger
	LogLevel *logfile.Level
	Timer    func(call string) func(time.Duration)
}

// A Service is the Master and Fleet services of one process.
type Service struct {
	Config
	Server  *rpc.Server
	policy  *access.Policy
	blocks  *blockmap.Map
	started time.Time
	history *traffic.History

	current   atomic.Pointer[term]
	ready     chan struct{}
	readyOnce sync.Once
	// lull ends the heartbeats that are being held: when a term begins, and ahead of a stop.
	lull     atomic.Pointer[lull]
	draining context.Context
	drain    context.CancelFunc
}

type lull struct {
	ctx context.Context
	end context.CancelFunc
}

// New returns a service that does not lead yet, with a server that does not listen yet.
func New(config Config) *Service {
	s := &Service{Config: config, blocks: blockmap.New(), started: time.Now(), ready: make(chan struct{})}
	s.draining, s.drain = context.WithCancel(context.Background())
	s.history = traffic.NewHistory(s.blocks.Traffic)
	s.endLull()
	s.policy = &access.Policy{
		Enforce: s.Settings.CheckPermissions, Superuser: rpc.ProcessUser(), Supergroup: s.Settings.Supergroup,
		GroupsOf: access.UnixGroups, TTL: s.Settings.GroupCacheTTL, Impersonation: s.Settings.Impersonation,
	}
	s.Server = rpc.NewServer(map[string]thrift.TProcessor{
		rpc.MasterService: api.NewMasterProcessor(masterCalls{s}),
		rpc.FleetService:  withReportsInTurn(api.NewFleetProcessor(fleetCalls{s})),
	}, rpc.ServerOptions{MaxConnections: s.Settings.MaxConnections, TLS: s.TLS, MayActFor: s.mayActFor, Timer: s.Timer, Log: s.Log})
	return s
}

func (s *Service) endLull() {
	next := new(lull)
	next.ctx, next.end = context.WithCancel(s.draining)
	if last := s.lull.Swap(next); last != nil {
		last.end()
	}
}

// Ready is closed when the first term serves.
func (s *Service) Ready() <-chan struct{} { return s.ready }

// Drain answers the held heartbeats and takes no more, ahead of a stop.
func (s *Service) Drain() { s.drain() }

// WatchWorkers notices those that are lost, and keeps the history of their traffic, until ctx ends.
func (s *Service) WatchWorkers(ctx context.Context) {
	var keeping sync.WaitGroup
	defer keeping.Wait()
	keeping.Go(func() { s.history.Keep(ctx) })
	s.blocks.Watch(ctx, s.Settings.WorkerTimeout, s.notice, s.Log)
}

// notice says that the copies of a content have changed, which is nothing to a standby.
func (s *Service) notice(contentID int64) {
	if t := s.current.Load(); t != nil {
		t.keeper.Notice(contentID)
	}
}

// Lead serves for a term, and returns when nothing of it is left running.
func (s *Service) Lead(raftTerm *journal.Term) error {
	s.Mounts.ForgetAll()
	ctx, end := context.WithCancel(raftTerm.Context())
	t := s.newTerm(ctx, raftTerm)
	defer s.blocks.EndSessions()
	defer t.wait()
	defer end()
	if err := t.start(); err != nil {
		return err
	}
	s.Log.Info("serving as the leader", "address", s.Address, "term", raftTerm.Number())
	s.current.Store(t)
	s.endLull()
	s.readyOnce.Do(func() { close(s.ready) })
	t.running.Go(func() { s.Backups.WriteDaily(ctx) })
	t.running.Go(t.reviewForever)
	<-ctx.Done()
	s.current.Store(nil)
	s.Server.Interrupt() // or a call that waits for an under-store would hold up the next term
	if s.draining.Err() == nil {
		s.Log.Info("no longer the leader", "term", raftTerm.Number())
	}
	return nil
}
