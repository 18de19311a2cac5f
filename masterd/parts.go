package masterd

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"

	"github.com/varvefs/varve/internal/logfile"
	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/masterd/internal/pages"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/audit"
	"github.com/varvefs/varve/masterd/internal/backups"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/leader"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/peers"
	"github.com/varvefs/varve/masterd/internal/quorum"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/ufs"
)

// parts is what a master is made of.
type parts struct {
	log      *slog.Logger
	logLevel *logfile.Level
	settings conf.MasterSettings
	tls      *tls.Config

	listener, journalListener net.Listener

	web     *web.Server
	journal *journal.Journal
	group   *quorum.Group
	service *leader.Service
	closers []func() error
}

func (p *parts) assemble(ctx context.Context, config *conf.Config) error {
	settings, masterErr := config.Master()
	defaults, clientErr := config.Client()
	if err := errors.Join(masterErr, clientErr); err != nil {
		return err
	}
	p.settings = settings
	self, err := p.listen(ctx)
	if err != nil {
		return err
	}
	if p.journal, err = journal.Open(journalConfig(settings, p.log)); err != nil {
		return err
	}
	self.ID, p.closers = p.journal.ID(), append(p.closers, p.journal.Close)
	if p.journal.Empty() && p.journalListener != nil {
		if settings.Backup.RestoreFrom, err = p.journal.NoteBackup(settings.Backup.RestoreFrom); err != nil {
			return err
		}
		p.settings = settings
	}
	table := rootTable(config, settings, p.journal.State())
	p.closers = append(p.closers, func() error { table.Close(); return nil })
	if err := p.checkRoot(ctx, table); err != nil {
		return err
	}
	keeper := &backups.Keeper{BackupSettings: settings.Backup, State: p.journal.State(), Mounts: table, Log: p.log}
	p.group = quorum.New(quorum.Config{
		Journal: p.journal, Self: self, WebPort: int32(p.web.Port()), Addresses: settings.Quorum.Addresses, RootUFS: settings.Root.URI, MakeRoot: table.MakeRoot,
		RestoreFrom: settings.Backup.RestoreFrom, OpenBackup: keeper.Open, Log: p.log,
	})
	var auditLog *audit.Log
	if settings.AuditLog != "" {
		if auditLog, err = audit.Open(settings.AuditLog, config.Logs(), p.log); err != nil {
			return err
		}
		p.closers = append(p.closers, auditLog.Close)
	}
	p.service = leader.New(leader.Config{
		Conf: config, Settings: settings, Defaults: defaults, Address: self.RPCAddress, TLS: p.tls,
		State: p.journal.State(), Mounts: table, Quorum: p.group, Backups: keeper, Audit: auditLog, Log: p.log, LogLevel: p.logLevel, Timer: p.web.Timer,
	})
	if err := p.meetPeers(ctx); err != nil {
		return err
	}
	p.web.Serve(pages.Site(p.service, p.web))
	return nil
}

func journalConfig(s conf.MasterSettings, log *slog.Logger) journal.Config {
	return journal.Config{Dir: s.JournalDir, CheckpointEntries: s.CheckpointEntries, CacheSize: s.MetastoreCache, ElectionTimeout: s.Quorum.ElectionTimeout, Log: log}
}

func rootTable(config *conf.Config, s conf.MasterSettings, db *state.State) *mounts.Table {
	owner := rpc.ProcessUser()
	return mounts.New(config, db, &record.Mount{
		ID: record.RootID, URI: s.Root.URI, Options: s.Root.Options, ReadOnly: s.RootReadOnly, Shared: s.RootShared,
		Owner: owner, Group: append(access.UnixGroups(owner), owner)[0],
	})
}

// listen opens the ports, and returns the addresses by which others know them.
func (p *parts) listen(ctx context.Context) (self peers.Member, err error) {
	s := p.settings
	host, journalPort := s.Host, ""
	if len(s.Quorum.Addresses) > 0 {
		if self.JournalAddress, err = quorum.OwnAddress(ctx, s.Quorum); err != nil {
			return self, err
		}
		host, journalPort, _ = net.SplitHostPort(self.JournalAddress)
	}
	if p.tls, err = certs.Files(s.TLS).LoadDaemon(); err == nil {
		err = certs.Covers(p.tls, host)
	}
	if err == nil {
		p.listener, err = p.open(ctx, strconv.Itoa(s.Port), "alluxio.master.rpc.port")
	}
	if err == nil && journalPort != "" {
		p.journalListener, err = p.open(ctx, journalPort, "alluxio.master.embedded.journal.addresses")
	}
	if err == nil {
		p.web, err = web.Listen(ctx, "master", web.Settings(s.Web), p.tls, p.log)
	}
	if err == nil {
		self.RPCAddress = net.JoinHostPort(host, strconv.Itoa(p.listener.Addr().(*net.TCPAddr).Port))
	}
	return self, err
}

func (p *parts) open(ctx context.Context, port, key string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(p.settings.BindHost, port))
	if err != nil {
		return nil, fmt.Errorf("%w; stop what uses the port, or set %s", err, key)
	}
	p.closers = append(p.closers, func() error { _ = listener.Close(); return nil }) // if no server has
	return listener, nil
}

// checkRoot lets a master that has served before start while a remote store is down,
// since it can still serve the other mounts and what is cached. A local root that is
// missing may be about to be made, by whichever master founds the journal.
func (p *parts) checkRoot(ctx context.Context, table *mounts.Table) error {
	err, remote := table.CheckRoot(ctx), table.RootSystem() != ""
	switch {
	case !errors.Is(err, ufs.ErrUnavailable):
	case remote && !p.journal.Empty():
		p.log.Warn("the root under-store cannot be reached for now", "error", err)
		return nil
	case !remote && p.journal.Empty() && p.settings.Backup.RestoreFrom == "":
		return nil
	}
	return err
}

// meetPeers starts a journal that is not empty, and answers on the journal port.
func (p *parts) meetPeers(ctx context.Context) error {
	g := p.group
	if p.journalListener != nil {
		g.Network = peers.New(peers.Config{Self: g.Self, TLS: p.tls, Timeout: p.settings.Quorum.CallTimeout, Log: p.log})
	}
	var err error
	if !p.journal.Empty() {
		err = g.Resume()
	}
	if g.Network == nil {
		return err
	}
	server := rpc.NewServer(g.Processors(), rpc.ServerOptions{MaxConnections: p.settings.MaxConnections, TLS: p.tls, Log: p.log})
	// After the journal, whose transport would otherwise spin on a network that is closed.
	p.closers = slices.Insert(p.closers, 0, func() error {
		ended, end := context.WithCancel(context.Background())
		end()
		defer server.Stop(ended)
		return g.Network.Close()
	})
	if err != nil {
		return err
	}
	server.Serve(p.journalListener)
	return g.CheckOthers(ctx)
}

func (p *parts) close() (err error) {
	if p.web != nil { // first, since its pages read all the rest
		err = p.web.Close()
	}
	for _, release := range slices.Backward(p.closers) {
		err = errors.Join(err, release())
	}
	return err
}
