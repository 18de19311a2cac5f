// Package daemon has the commands that run the daemons, in the foreground or in
// the background, and that format their storage.
//
// A daemon in the background inherits two descriptors from "start": its pid
// file, which is locked, and a pipe on which it says that it serves. The lock
// dies with the process, so a pid is only ever signalled while it is the daemon's.
package daemon

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/masterd"
	"github.com/varvefs/varve/tools/internal/app"
	"github.com/varvefs/varve/workerd"
)

// A role is what one process runs.
type role struct {
	name, command, short string
	master, worker       bool
}

var roles = []role{
	{"local", "local", "Run a master and a worker in the foreground", true, true},
	{"worker", "workerd", "Run a worker in the foreground", false, true},
	{"master", "masterd", "Run a master in the foreground", true, false},
}

func roleNamed(name string) role {
	return roles[slices.IndexFunc(roles, func(r role) bool { return r.name == name })]
}

// overlaps reports whether two roles have a daemon in common.
func (r role) overlaps(other role) bool { return r.master && other.master || r.worker && other.worker }

// Commands returns the commands of this package.
func Commands(a *app.App) []*cobra.Command {
	commands := append(formatCommands(a), start(a), stop(a), salvageJournal(a))
	for _, r := range roles {
		commands = append(commands, &cobra.Command{
			Use: r.command, Short: r.short, Args: cobra.NoArgs,
			RunE: func(cmd *cobra.Command, _ []string) error { return r.run(cmd.Context(), a) },
		})
	}
	return commands
}

const leastThreads = 4

// run serves until ctx ends or the master fails.
func (r role) run(ctx context.Context, a *app.App) error {
	p := &process{App: a, announce: inherit(), log: slog.New(slog.NewTextHandler(os.Stderr, nil))}
	if !r.master {
		return p.runWorker(ctx, nil)
	}
	// With fewer, a compaction and the collector leave none to answer calls.
	if runtime.GOMAXPROCS(0) < leastThreads && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(leastThreads)
	}
	config, err := p.load(conf.MasterRole, nil)
	if err != nil {
		return err
	}
	master, err := masterd.Start(ctx, config, p.log)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		<-master.Done()
		cancel()
	}()
	if r.worker { // which stops first, since its last persists need the master
		err = p.runWorker(ctx, map[string]string{"alluxio.master.rpc.addresses": master.Address()})
	} else {
		p.serve(ctx)
	}
	return errors.Join(err, master.Stop())
}

// process is a daemon's own process.
type process struct {
	*app.App
	announce func()
	log      *slog.Logger
	warned   []string
}

func (p *process) load(role conf.Role, overrides map[string]string) (*conf.Config, error) {
	config, err := conf.Load(conf.Options{Role: role, Flags: p.Flags, Runtime: overrides})
	if err != nil {
		return nil, err
	}
	for _, warning := range config.Warnings() {
		if !slices.Contains(p.warned, warning) {
			p.log.Warn(warning)
			p.warned = append(p.warned, warning)
		}
	}
	return config, nil
}

func (p *process) runWorker(ctx context.Context, overrides map[string]string) error {
	config, err := p.load(conf.WorkerRole, overrides)
	if err != nil {
		return err
	}
	worker, err := workerd.Start(ctx, config, p.log)
	if err != nil {
		return err
	}
	p.serve(ctx)
	return worker.Stop()
}

func (p *process) serve(ctx context.Context) {
	p.announce()
	<-ctx.Done()
	p.log.Info("stopping")
}
