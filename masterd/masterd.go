// Package masterd runs a master: the journal, the namespace and the block map,
// behind one Thrift port. docs/architecture.md explains the parts, which live
// under internal/.
package masterd

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"time"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/leader"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/ufs"
)

// drainTime is how long the calls under way get when the master stops.
const drainTime = 5 * time.Second

// A Master is a running master.
type Master struct {
	address string
	stop    context.CancelFunc
	done    chan struct{}
	err     error
}

// Start returns once the master serves. ctx bounds only the start.
func Start(ctx context.Context, config *conf.Config, log *slog.Logger) (*Master, error) {
	settings, masterErr := config.Master()
	defaults, clientErr := config.Client()
	if err := errors.Join(masterErr, clientErr); err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(settings.BindHost, strconv.Itoa(settings.Port)))
	if err != nil {
		return nil, fmt.Errorf("%w; stop what uses the port, or set alluxio.master.rpc.port", err)
	}
	j, err := journal.Open(journal.Config{
		Dir: settings.JournalDir, CheckpointEntries: settings.CheckpointEntries, CacheSize: settings.MetastoreCache, Log: log,
	})
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	owner := rpc.ProcessUser()
	table := mounts.New(config, j.State(), &record.Mount{
		ID: record.RootID, URI: settings.Root.URI, Options: settings.Root.Options, ReadOnly: settings.RootReadOnly, Shared: settings.RootShared,
		Owner: owner, Group: append(access.UnixGroups(owner), owner)[0],
	}, j.Fresh())
	if err := checkRoot(ctx, table, j.Fresh(), log); err != nil {
		table.Close()
		return nil, errors.Join(fmt.Errorf("alluxio.master.mount.table.root.ufs: %w", err), j.Close(), listener.Close())
	}

	m := &Master{done: make(chan struct{})}
	m.address = net.JoinHostPort(settings.Host, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	service := leader.New(leader.Config{
		Conf: config, Settings: settings, Defaults: defaults, Address: m.address, State: j.State(), Mounts: table, Log: log,
	})
	server := rpc.NewServer(service.Processors(), settings.MaxConnections, log)
	var running context.Context
	running, m.stop = context.WithCancel(context.Background())
	go func() {
		defer close(m.done)
		defer table.Close()
		m.err = run(running, j, service, server, listener)
	}()

	select {
	case <-service.Ready():
		return m, nil
	case <-m.done:
		return nil, m.err
	case <-ctx.Done():
		return nil, errors.Join(ctx.Err(), m.Stop())
	}
}

// checkRoot lets a master that has served before start while a remote store is
// down, since it can still serve the other mounts and what is cached.
func checkRoot(ctx context.Context, table *mounts.Table, fresh bool, log *slog.Logger) error {
	root, err := table.Get(record.RootID)
	if err != nil {
		return err
	}
	store, err := root.Store()
	if err != nil {
		return err
	}
	if err = store.Check(ctx); !fresh && errors.Is(err, ufs.ErrUnavailable) && store.Traits().Remote {
		log.Warn("the root under-store cannot be reached for now", "error", err)
		return nil
	}
	return err
}

// run serves until ctx ends or the journal fails, and then takes everything down.
func run(ctx context.Context, j *journal.Journal, service *leader.Service, server *rpc.Server, listener net.Listener) (err error) {
	leading, resign := context.WithCancel(context.Background())
	defer resign()
	led := make(chan struct{})
	var leadErr error
	go func() {
		defer close(led)
		leadErr = j.Lead(leading, service.Lead)
	}()

	// Until then callers wait in the listener's queue, which beats a retry's sleep.
	for ready, stopped := service.Ready(), false; !stopped; {
		stopped = true
		select {
		case <-ready:
			server.Serve(listener)
			ready, stopped = nil, false
		case err = <-j.Failed():
		case <-led:
		case <-ctx.Done():
		}
	}

	service.Drain()
	draining, cancel := context.WithTimeout(context.Background(), drainTime)
	defer cancel()
	defer context.AfterFunc(draining, resign)() // which ends calls that wait for the under-store
	server.Stop(draining)
	_ = listener.Close() // if it was never served
	resign()
	<-led
	return errors.Join(err, leadErr, j.Close())
}

// Address is the host and port that clients use.
func (m *Master) Address() string { return m.address }

// Done is closed when the master has stopped, which it does by itself if it
// cannot go on. Stop then says why.
func (m *Master) Done() <-chan struct{} { return m.done }

// Stop lets the calls under way finish, and closes the journal.
func (m *Master) Stop() error {
	m.stop()
	<-m.done
	return m.err
}

// Format deletes the journal, and so the namespace. It leaves the under-store
// alone, and refuses while a master is running.
func Format(config *conf.Config) error {
	settings, err := config.Master()
	if err != nil {
		return err
	}
	return journal.Wipe(settings.JournalDir)
}
