// Package workerd runs a worker: the block store, behind a Thrift port and a
// unix socket, tied to the masters. docs/architecture.md explains the parts,
// which live under internal/.
package workerd

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/logfile"
	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/workerd/internal/status"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/workerd/internal/fill"
	"github.com/varvefs/varve/workerd/internal/holding"
	"github.com/varvefs/varve/workerd/internal/link"
	"github.com/varvefs/varve/workerd/internal/persist"
	"github.com/varvefs/varve/workerd/internal/reading"
	"github.com/varvefs/varve/workerd/internal/service"
	"github.com/varvefs/varve/workerd/internal/writing"
)

// A Worker is a running worker.
type Worker struct {
	config   *conf.Config
	settings conf.WorkerSettings
	log      *slog.Logger
	logLevel *logfile.Level
	web      *web.Server
	status   *status.Status
	address  *api.WorkerAddress
	options  rpc.ClientOptions
	cluster  *rpc.Client
	store    *tiered.Store
	server   *rpc.Server
	service  *service.Service

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start returns once the master knows the worker and its blocks. It waits for a
// master that is not up yet. ctx bounds only the start.
func Start(ctx context.Context, config *conf.Config, log *slog.Logger) (_ *Worker, err error) {
	w := &Worker{status: status.New()}
	w.log, w.logLevel = logfile.Adjustable(log)
	if err := w.prepare(ctx, config); err != nil {
		return nil, err
	}
	tie := link.New(w.options)
	var listeners []net.Listener
	if err = w.join(ctx, config); err == nil {
		listeners, err = w.listen(ctx)
	}
	if err == nil {
		w.store, err = openStore(w.settings, tie.Mark, w.log)
	}
	if err != nil {
		w.cluster.Close()
		return nil, errors.Join(err, closeAll(listeners), w.web.Close())
	}
	w.run(tie)
	for _, listener := range listeners {
		w.server.Serve(listener)
	}
	select {
	case <-tie.Ready():
		w.status.Show(w.service, w.config)
		w.log.Info("serving as a worker", "address", w.Address(), "socket", w.address.Socket, "pages", w.web.URL(w.address.Host))
		return w, nil
	case <-ctx.Done():
		return nil, errors.Join(ctx.Err(), w.shutDown())
	}
}

// prepare does what needs no master. So a worker that waits for one answers health checks.
func (w *Worker) prepare(ctx context.Context, config *conf.Config) (err error) {
	if w.settings, err = settingsOf(config); err != nil {
		return err
	}
	w.options = rpc.ClientOptions{
		Masters: w.settings.Masters, User: certs.Daemon, WorkerTimeout: time.Minute,
		RetryBaseSleep: 10 * time.Millisecond, RetryMaxSleep: 200 * time.Millisecond, RetryFor: 10 * time.Second,
	}
	if w.options.TLS, err = certs.Files(w.settings.TLS).LoadDaemon(); err != nil {
		return err
	}
	if w.web, err = web.Listen(ctx, "worker", web.Settings(w.settings.Web), w.options.TLS, w.log); err != nil {
		return err
	}
	w.web.Serve(w.status.Site())
	w.cluster = rpc.NewClient(w.options)
	return nil
}

// join waits for the master, and takes its defaults for what config does not set.
func (w *Worker) join(ctx context.Context, config *conf.Config) error {
	master, err := w.cluster.Master().Describe(ctx, &api.DescribeRequest{})
	for ; errors.Is(err, errs.Unavailable) && ctx.Err() == nil; master, err = w.cluster.Master().Describe(ctx, &api.DescribeRequest{}) {
		w.log.Warn("waiting for the master", "cause", err)
	}
	if err == nil && len(master.Masters) > len(w.settings.Masters) {
		w.log.Warn("this worker does not know all the masters, and is of no use while another leads; list them in alluxio.master.rpc.addresses",
			"known", w.settings.Masters, "masters", len(master.Masters))
	}
	if err == nil {
		config, err = config.WithClusterDefaults(master.ClusterDefaults)
	}
	if w.config = config; err == nil {
		w.settings, err = settingsOf(config)
	}
	return err
}

// run joins the parts and starts the background work.
func (w *Worker) run(tie *link.Link) {
	var ctx context.Context
	ctx, w.stop = context.WithCancel(context.Background())
	gatherer := &persist.Gatherer{Store: w.store, Cluster: w.cluster, Snappy: w.settings.Snappy}
	reader := &reading.Reader{Store: w.store, Filler: fill.New(ctx, w.store), Missed: tie.Mark, Log: w.log}
	w.service = &service.Service{
		Life: ctx, Store: w.store, Link: tie, Gatherer: gatherer, Reader: reader, Log: w.log,
		Holder: &holding.Holder{Store: w.store, Reader: reader, Gatherer: gatherer, Log: w.log},
		Desk: &writing.Desk{
			Store: w.store, Gatherer: gatherer, Name: w.Address(), Media: w.settings.Media, PersistWait: w.settings.PersistWait,
			Decommissioned: &tie.Decommissioned, Log: w.log,
		},
	}
	w.server = rpc.NewServer(w.service.Processors(), rpc.ServerOptions{MaxConnections: w.settings.MaxConnections, TLS: w.options.TLS, Timer: w.web.Timer, Log: w.log})
	tie.Config = link.Config{
		Leader: w.cluster, Address: w.address, Store: w.store, Conf: w.config, Heartbeat: w.settings.HeartbeatInterval, Log: w.log,
		Obey: w.service.Obey, Busy: w.service.Busy, Traffic: reader.Traffic.Wire, LogLevel: w.logLevel,
	}
	w.running.Go(func() { tie.Run(ctx) })
	w.running.Go(func() { w.store.Manage(ctx) })
	w.running.Go(func() {
		for backoff.Sleep(ctx, w.settings.ScrubInterval) {
			w.store.Scrub(ctx, w.settings.ScrubRate)
		}
	})
}

// Address is the host and port that clients use.
func (w *Worker) Address() string { return rpc.HostPort(w.address) }
