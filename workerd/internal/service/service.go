// Package service answers a worker's calls and carries out the master's
// commands. It checks each grant, and decodes and encodes the wire types.
package service

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/workerd/internal/activity"
	"github.com/varvefs/varve/workerd/internal/holding"
	"github.com/varvefs/varve/workerd/internal/link"
	"github.com/varvefs/varve/workerd/internal/persist"
	"github.com/varvefs/varve/workerd/internal/reading"
	"github.com/varvefs/varve/workerd/internal/writing"
)

// A Service is the Worker and ShortCircuit services. It is safe for concurrent use.
type Service struct {
	// Life ends the work in the background.
	Life     context.Context
	Store    *tiered.Store
	Link     *link.Link
	Reader   *reading.Reader
	Desk     *writing.Desk
	Gatherer *persist.Gatherer
	Holder   *holding.Holder
	Log      *slog.Logger

	// activities has writes and persists, and fetches the blocks on their way in.
	activities, fetches activity.Registry
	running             sync.WaitGroup
	// A write counts itself before it looks whether the service is closed to it.
	writes atomic.Int64
	closed atomic.Bool
}

// Processors returns the services by name.
func (s *Service) Processors() map[string]thrift.TProcessor {
	return map[string]thrift.TProcessor{
		rpc.WorkerService:       api.NewWorkerProcessor(s),
		rpc.ShortCircuitService: api.NewShortCircuitProcessor(s),
	}
}

// Busy reports whether anybody is reading or writing, or a command is under way.
func (s *Service) Busy() bool { return s.activities.Busy() || s.fetches.Busy() || s.Reader.Busy() }

// RefuseWrites takes no more, and reports whether any is still under way.
func (s *Service) RefuseWrites() (busy bool) {
	s.closed.Store(true)
	return s.writes.Load() > 0
}

// Stopping reports whether writes are being refused.
func (s *Service) Stopping() bool { return s.closed.Load() }

// Wait returns when nothing runs in the background, after Life has ended.
func (s *Service) Wait() { s.running.Wait() }

func layoutOf(grant *api.Grant) layout.Layout {
	return layout.Layout{Length: grant.Length, BlockSize: grant.BlockSize}
}

func (s *Service) mountOf(grant *api.Grant) func(context.Context) (ufs.Store, error) {
	return func(ctx context.Context) (ufs.Store, error) {
		return s.Link.Mount(ctx, grant.MountID, grant.MountRevision)
	}
}
