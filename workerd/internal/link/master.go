package link

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/version"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// master is the tie to one of them.
type master struct {
	*Link
	address string
	client  *rpc.Client
	marks   marks
	term    atomic.Int64 // in which it is known to lead, or 0
}

// A session lasts from a registration to the first failure.
type session struct {
	*master
	registration *api.Registration
	// The worker is ready once both are so in one session.
	reported, led atomic.Bool
}

func (m *master) run(ctx context.Context) {
	defer m.client.Close()
	var latest *api.Registration
	for ok, warned := true, false; ok; ok = backoff.Sleep(ctx, 50*time.Millisecond) {
		m.marks.take() // all blocks are about to be reported, and the orders have lapsed
		s, err := m.register(ctx)
		if err == nil {
			latest, warned = s.registration, false
			tasks, ctx := errgroup.WithContext(ctx)
			tasks.Go(func() error { return s.report(ctx) })
			tasks.Go(func() error { return s.listen(ctx) })
			err = tasks.Wait()
		}
		switch {
		case ctx.Err() != nil:
		case errors.Is(err, errs.NotFound):
			m.Log.Info("registering again with a master that has restarted or been deposed", "master", m.address)
		case !warned:
			warned = true
			m.Log.Warn("cannot report to a master, and will keep trying", "master", m.address, "cause", err)
		default:
			backoff.Sleep(ctx, 200*time.Millisecond)
		}
	}
	if latest != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		// If the master does not hear this, it will notice the silence.
		_, _ = m.client.Fleet().UnregisterWorker(ctx, &api.UnregisterRequest{Registration: latest})
	}
}

func (m *master) register(ctx context.Context) (*session, error) {
	request := &api.RegisterRequest{Address: m.Address, Usage: m.usage(), Version: version.Version, Run: m.Link.run}
	for _, v := range m.Conf.Comparable() {
		request.Settings = append(request.Settings, &api.Setting{Key: v.Key, Value: v.Value, Source: v.Source})
	}
	response, err := m.client.Fleet().RegisterWorker(ctx, request)
	if err != nil {
		return nil, err
	}
	return &session{master: m, registration: response.Registration}, nil
}

func (s *session) reach(milestone *atomic.Bool) {
	if milestone.Store(true); s.reported.Load() && s.led.Load() {
		s.readyOnce.Do(func() { close(s.ready) })
	}
}

// listen passes on the commands that ride on heartbeats.
func (s *session) listen(ctx context.Context) error {
	request, key := &api.HeartbeatRequest{Registration: s.registration, WaitMs: s.Heartbeat.Milliseconds()}, ""
	defer s.term.Store(0)
	for {
		request.Usage = s.usage()
		response, err := s.client.Fleet().Heartbeat(ctx, request)
		if err != nil {
			return err
		}
		if response.GrantKey != nil {
			key = string(response.GrantKey)
		}
		if request.Term = response.Term; response.Term == 0 {
			s.term.Store(0)
			continue
		}
		if err := s.follow(response, key, s.registration.WorkerID); err != nil {
			return err
		}
		request.Received += int64(len(response.Commands))
		s.term.Store(response.Term)
		s.reach(&s.led)
	}
}
