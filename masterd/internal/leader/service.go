// Package leader answers the master's calls. For each term it joins the
// namespace, the block map and those that persist, replicate and load; between terms every call
// gets NotLeader. Wire types are decoded and encoded here.
package leader

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/mounts"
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
	Address string
	State   *state.State
	Mounts  *mounts.Table
	Log     *slog.Logger
}

// A Service is the Master and Fleet services of one process.
type Service struct {
	Config
	policy  *access.Policy
	blocks  *blockmap.Map
	started time.Time

	current   atomic.Pointer[term]
	ready     chan struct{}
	readyOnce sync.Once
	// draining ends the heartbeats that are being held.
	draining context.Context
	drain    context.CancelFunc
}

// New returns a service that does not lead yet.
func New(config Config) *Service {
	s := &Service{Config: config, blocks: blockmap.New(), started: time.Now(), ready: make(chan struct{})}
	s.draining, s.drain = context.WithCancel(context.Background())
	s.policy = &access.Policy{
		Enforce: s.Settings.CheckPermissions, Superuser: rpc.ProcessUser(), Supergroup: s.Settings.Supergroup,
		GroupsOf: access.UnixGroups, TTL: s.Settings.GroupCacheTTL,
	}
	return s
}

// Processors returns the services by name.
func (s *Service) Processors() map[string]thrift.TProcessor {
	return map[string]thrift.TProcessor{
		rpc.MasterService: api.NewMasterProcessor(masterCalls{s}),
		rpc.FleetService:  api.NewFleetProcessor(fleetCalls{s}),
	}
}

// Ready is closed when the first term serves.
func (s *Service) Ready() <-chan struct{} { return s.ready }

// Drain answers the held heartbeats and takes no more, ahead of a stop.
func (s *Service) Drain() { s.drain() }

// Lead serves until ctx ends, and returns when nothing of the term is left running.
func (s *Service) Lead(ctx context.Context, raftTerm *journal.Term) error {
	t, err := s.startTerm(ctx, raftTerm)
	if err != nil {
		return err
	}
	s.Log.Info("serving as the leader", "address", s.Address, "term", raftTerm.Number())
	s.current.Store(t)
	s.readyOnce.Do(func() { close(s.ready) })
	s.blocks.Watch(ctx, s.Settings.WorkerTimeout, t.keeper.Notice, s.Log)
	s.current.Store(nil)
	t.calls.Lock() // for good
	t.loads.Wait()
	t.keeper.Wait()
	t.names.Wait()
	t.persists.Wait()
	return nil
}

// serve runs a handler within the present term.
func serve[T any](s *Service, handle func(*term) (*T, error)) (*T, error) {
	t := s.current.Load()
	if t == nil || !t.calls.TryRLock() {
		return rpc.Reply[T](nil, errs.NotLeader)
	}
	defer t.calls.RUnlock()
	return rpc.Reply(handle(t))
}
