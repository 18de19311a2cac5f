package sdk

import (
	"cmp"
	"context"
	"log/slog"
	"strings"
	"sync"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// Options configures a client.
type Options struct {
	// Config is the configuration. By default it is loaded as the shell loads
	// it, from alluxio-site.properties and the environment.
	Config *conf.Config
	// Log hears of trouble that the client works around. The default is slog's.
	Log *slog.Logger
}

// A Client is a connection to a cluster. One is enough for a process.
type Client struct {
	settings conf.ClientSettings
	log      *slog.Logger
	cluster  *rpc.Client
	// freshness is nil if it is the master's default.
	freshness *api.Freshness
	// masterLimits says that the master has its own idea of a new file's copies or TTL.
	masterLimits bool

	workers  workers
	leases   leases
	metadata *metadataCache // nil if off
	pages    *pageCache     // nil if off

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Connect reaches the master and takes the cluster's defaults from it. ctx
// bounds only that.
func Connect(ctx context.Context, options *Options) (_ *Client, err error) {
	options = cmp.Or(options, new(Options))
	config := options.Config
	if config == nil {
		if config, err = conf.Load(conf.Options{Role: conf.UserRole}); err != nil {
			return nil, err
		}
	}
	c := &Client{log: cmp.Or(options.Log, slog.Default())}
	if err := c.join(ctx, config); err != nil {
		return nil, err
	}
	c.ctx, c.stop = context.WithCancel(context.Background())
	c.workers.init(c)
	c.leases.init(c)
	if c.metadata, err = newMetadataCache(c.settings); err == nil {
		c.pages, err = newPageCache(c.settings)
	}
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) join(ctx context.Context, config *conf.Config) error {
	if err := c.configure(config); err != nil {
		return err
	}
	master, err := c.cluster.Master().Describe(ctx, &api.DescribeRequest{})
	if err == nil {
		defer c.noteDefaults(master.ClusterDefaults)
	}
	if err == nil && (!c.settings.ClusterDefaults || len(master.ClusterDefaults) == 0) {
		return nil
	}
	c.cluster.Close() // the defaults may change how to connect
	if err == nil {
		config, err = config.WithClusterDefaults(master.ClusterDefaults)
	}
	if err != nil {
		return err
	}
	return c.configure(config)
}

func (c *Client) configure(config *conf.Config) (err error) {
	s := &c.settings
	if *s, err = config.Client(); err != nil {
		return err
	}
	secured, err := certs.Files(s.TLS).Load()
	if err != nil {
		return err
	}
	if s.User == "" {
		s.User = certs.NameOf(secured)
	}
	c.cluster = rpc.NewClient(rpc.ClientOptions{
		Masters: s.Masters, User: s.User, ActsFor: s.ActsFor, TLS: secured,
		RetryBaseSleep: s.RetryBaseSleep, RetryMaxSleep: s.RetryMaxSleep, RetryFor: s.RetryFor, WorkerTimeout: s.ReadTimeout,
	})
	return nil
}

// noteDefaults spares the most frequent calls some structs, in the usual case.
func (c *Client) noteDefaults(masters map[string]string) {
	for key := range masters {
		c.masterLimits = c.masterLimits || strings.HasPrefix(key, "alluxio.user.file.replication.") || key == "alluxio.user.file.create.ttl"
	}
	s := c.settings
	if s.LoadType != "ONCE" || s.SyncInterval >= 0 || masters["alluxio.user.file.metadata.load.type"]+masters["alluxio.user.file.metadata.sync.interval"] != "" {
		loadType, _ := api.LoadTypeFromString(s.LoadType) // conf has checked it
		c.freshness = &api.Freshness{LoadType: loadType, SyncIntervalMs: s.SyncInterval.Milliseconds()}
	}
}

// Close frees what the client holds. Close its files and writers first: the
// file of a writer that is left open is discarded when its lease lapses.
func (c *Client) Close() error {
	c.stop()
	c.workers.close()
	c.running.Wait()
	c.cluster.Close()
	c.metadata.close()
	c.pages.close()
	return nil
}
