package service

import (
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/logfile"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/workerd/internal/activity"
	"github.com/varvefs/varve/workerd/internal/holding"
	"github.com/varvefs/varve/workerd/internal/persist"
)

var errDecommissioned = errs.New(errs.Unavailable, "the worker is being decommissioned")

// Obey carries out a command. Whatever lowers a block's protection is done before
// it returns, so that a later order to keep the block has the last word.
func (s *Service) Obey(command *api.Command) {
	each := func(do func(tiered.BlockID)) {
		for _, index := range command.Indexes {
			do(tiered.BlockID{Content: command.ContentID, Index: index})
		}
	}
	unpin := func(id tiered.BlockID) { s.Store.Pin(id, false) }
	switch command.Action {
	case api.Action_REMOVE:
		each(s.Store.Remove)
	case api.Action_RELEASE:
		each(s.Store.Release)
	case api.Action_UNPIN:
		each(unpin)
	case api.Action_SPARE:
		each(unpin)
		each(s.Store.Release)
	case api.Action_RECHECK:
		each(s.Link.Mark)
	case api.Action_CANCEL:
		s.activities.Cancel(command.ContentID)
		s.fetches.Cancel(command.ContentID)
	case api.Action_PERSIST:
		s.persist(command.Content, command.GetStagingID())
	case api.Action_HOLD:
		each(func(id tiered.BlockID) { s.hold(id, command.Order) })
	case api.Action_DECOMMISSION, api.Action_RECOMMISSION:
		if off := command.Action == api.Action_DECOMMISSION; s.Link.Decommissioned.Swap(off) != off {
			s.Log.Info("the master has changed the worker's duty", "decommissioned", off)
		}
	case api.Action_SET_LOG_LEVEL:
		if level, err := logfile.Parse(command.GetLogLevel()); err == nil { // as the master has found
			s.Link.LogLevel.Set(level)
		}
	default:
		s.Log.Warn("the master sent a command that this release does not know", "action", int(command.Action))
	}
}

// background runs work on a content until that is cancelled.
func (s *Service) background(in *activity.Registry, contentID int64, work func(context.Context)) {
	ctx, cancel := context.WithCancel(s.Life)
	done := in.Add(contentID, cancel)
	s.running.Go(func() {
		defer cancel()
		defer done()
		work(ctx)
	})
}

func (s *Service) persist(content *api.Grant, stagingID string) {
	s.activities.Cancel(content.ContentID) // an attempt that the master has lost track of
	task := persist.Task{ContentID: content.ContentID, File: layoutOf(content), StagingID: stagingID, UFS: s.mountOf(content)}
	s.background(&s.activities, content.ContentID, func(ctx context.Context) { s.Gatherer.Run(ctx, task, s.Log) })
}

func (s *Service) hold(id tiered.BlockID, order *api.Order) {
	s.background(&s.fetches, id.Content, func(ctx context.Context) {
		b, err := s.blockOf(order.Grant, id.Index, api.ReadType_CACHE)
		if s.Link.Decommissioned.Load() {
			err = errDecommissioned
		}
		if err == nil {
			err = s.Holder.Hold(ctx, holding.Order{
				Block: b, Peers: &api.LocateResponse{Grant: order.Grant, Locations: order.Source}, Verify: order.Verify,
				Terms: tiered.Terms{Guard: guardOf(order.GetGuard()), Pinned: order.Pinned, Media: order.Media},
			})
		}
		s.Link.Answer(order.ID, id, err)
	})
}

func guardOf(writeType api.WriteType) tiered.Guard {
	switch writeType {
	case api.WriteType_MUST_CACHE:
		return tiered.Indefinitely
	case api.WriteType_ASYNC_THROUGH:
		return tiered.UntilPersisted
	default:
		return tiered.Evictable
	}
}
