// Package masterd runs a master: the journal, the namespace and the block map, behind
// one Thrift port, and with other masters a second. docs/architecture.md explains the
// parts, which live under internal/.
package masterd

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/logfile"
)

// drainTime is how long the calls under way get when the master stops.
const drainTime = 5 * time.Second

// A Master is a running master.
type Master struct {
	parts
	stop context.CancelFunc
	done chan struct{}
	err  error
}

// Start returns once the master serves. One of several serves as a standby at first, and
// does not wait for the others. ctx bounds only the start.
func Start(ctx context.Context, config *conf.Config, log *slog.Logger) (*Master, error) {
	m := &Master{done: make(chan struct{})}
	m.log, m.logLevel = logfile.Adjustable(log)
	if err := m.assemble(ctx, config); err != nil {
		return nil, errors.Join(err, m.close())
	}
	var running context.Context
	running, m.stop = context.WithCancel(context.Background())
	if m.group.Network != nil {
		m.service.Server.Serve(m.listener)
		m.log.Info("serving as a standby", "address", m.Address(), "journal", m.group.Self.JournalAddress)
	}
	go func() {
		defer close(m.done)
		m.err = errors.Join(m.run(running), m.close())
	}()
	if m.group.Network != nil {
		return m, nil
	}
	select {
	case <-m.service.Ready():
		return m, nil
	case <-m.done:
		return nil, m.err
	case <-ctx.Done():
		return nil, errors.Join(ctx.Err(), m.Stop())
	}
}

// run serves until ctx ends or the journal fails.
func (m *Master) run(ctx context.Context) (err error) {
	working, resign := context.WithCancel(context.Background())
	defer resign()
	var running sync.WaitGroup
	defer running.Wait()
	failed := make(chan error, 1)
	running.Go(func() { m.service.WatchWorkers(working) })
	running.Go(func() { failed <- m.takePart(working, &running) })

	// A master on its own leaves callers in the listener's queue, which beats a retry's sleep.
	ready := m.service.Ready()
	if m.group.Network != nil {
		ready = nil
	}
	for stopped := false; !stopped; {
		stopped = true
		select {
		case <-ready:
			m.service.Server.Serve(m.listener)
			ready, stopped = nil, false
		case err = <-m.journal.Failed():
		case err = <-failed:
		case <-ctx.Done():
		}
	}
	draining, cancel := context.WithTimeout(context.Background(), drainTime)
	defer cancel()
	m.group.Resign(draining)
	m.service.Drain()
	defer context.AfterFunc(draining, resign)() // which ends calls that wait for the under-store
	m.service.Server.Stop(draining)
	resign()
	return err
}

// takePart is a member of the quorum, and leads when it is elected, until ctx ends.
func (m *Master) takePart(ctx context.Context, running *sync.WaitGroup) error {
	if m.journal.Empty() {
		if err := m.group.Form(ctx); err != nil {
			return err
		}
	}
	running.Go(func() { m.group.Tend(ctx) })
	return m.journal.Lead(ctx, m.service.Lead)
}

// Address is the host and port that clients use.
func (m *Master) Address() string { return m.service.Address }

// Pages is the URL of the web pages.
func (m *Master) Pages() string {
	host, _, _ := net.SplitHostPort(m.Address()) // which the master has joined
	return m.web.URL(host)
}

// Done is closed when the master has stopped, which it does by itself if it
// cannot go on. Stop then says why.
func (m *Master) Done() <-chan struct{} { return m.done }

// Stop hands over the lead, lets the calls under way finish, and closes the journal.
func (m *Master) Stop() error {
	m.stop()
	<-m.done
	return m.err
}
