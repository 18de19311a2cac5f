// Package service answers a worker's calls and carries out the master's
// commands. It checks each grant, and decodes and encodes the wire types.
package service

import (
	"context"
	"log/slog"
	"sync"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/workerd/internal/activity"
	"github.com/varvefs/varve/workerd/internal/link"
	"github.com/varvefs/varve/workerd/internal/persist"
	"github.com/varvefs/varve/workerd/internal/reading"
	"github.com/varvefs/varve/workerd/internal/writing"
)

// A Service is the Worker and ShortCircuit services. It is safe for concurrent use.
type Service struct {
	Store    *tiered.Store
	Link     *link.Link
	Reader   *reading.Reader
	Desk     *writing.Desk
	Gatherer *persist.Gatherer
	Log      *slog.Logger

	activities activity.Registry
	persists   sync.WaitGroup
}

// Processors returns the services by name.
func (s *Service) Processors() map[string]thrift.TProcessor {
	return map[string]thrift.TProcessor{
		rpc.WorkerService:       api.NewWorkerProcessor(s),
		rpc.ShortCircuitService: api.NewShortCircuitProcessor(s),
	}
}

// Obey carries out a command. A persist goes on in the background until ctx ends.
func (s *Service) Obey(ctx context.Context, command *api.Command) {
	each := func(do func(tiered.BlockID)) {
		for _, index := range command.Indexes {
			do(tiered.BlockID{Content: command.ContentID, Index: index})
		}
	}
	switch command.Action {
	case api.Action_REMOVE:
		each(s.Store.Remove)
	case api.Action_RELEASE:
		each(s.Store.Release)
	case api.Action_RECHECK:
		each(s.Link.Mark)
	case api.Action_CANCEL:
		s.activities.Cancel(command.ContentID)
	case api.Action_PERSIST:
		s.persist(ctx, command.Content, command.GetStagingID())
	default:
		s.Log.Warn("the master sent a command that this release does not know", "action", int(command.Action))
	}
}

func (s *Service) persist(ctx context.Context, content *api.Grant, stagingID string) {
	s.activities.Cancel(content.ContentID) // an attempt that the master has lost track of
	ctx, cancel := context.WithCancel(ctx)
	done := s.activities.Add(content.ContentID, cancel)
	task := persist.Task{ContentID: content.ContentID, File: layoutOf(content), StagingID: stagingID, UFS: s.mountOf(content)}
	s.persists.Go(func() {
		defer cancel()
		defer done()
		s.Gatherer.Run(ctx, task, s.Log)
	})
}

// Wait returns when no persist is running.
func (s *Service) Wait() { s.persists.Wait() }

func layoutOf(grant *api.Grant) layout.Layout {
	return layout.Layout{Length: grant.Length, BlockSize: grant.BlockSize}
}

func (s *Service) mountOf(grant *api.Grant) func(context.Context) (ufs.Store, error) {
	return func(ctx context.Context) (ufs.Store, error) {
		return s.Link.Mount(ctx, grant.MountID, grant.MountRevision)
	}
}
