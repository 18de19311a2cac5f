package daemon

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/logfile"
	"github.com/varvefs/varve/masterd"
	"github.com/varvefs/varve/tools/internal/app"
	"github.com/varvefs/varve/workerd"
)

// process is a daemon's own process.
type process struct {
	*app.App
	announce func()
	log      *slog.Logger
	warned   []string
}

// run serves until ctx ends or the master fails.
func (r role) run(ctx context.Context, a *app.App) error {
	p := &process{App: a, announce: func() {}}
	out := io.Writer(os.Stderr)
	config, err := a.Load(r.confRole())
	if err != nil {
		return err
	}
	logs := config.Logs()
	if os.Getenv(startedVariable) != "" {
		f, err := r.files(a)
		if err != nil {
			return err
		}
		defer os.Remove(f.pid) //nolint:errcheck // so that one which is left tells of a crash
		file, err := logfile.Open(f.log, logs.MaxSize, logs.Retained)
		if err != nil {
			return err
		}
		defer file.Close()
		out, p.announce = file, inherit()
	}
	level, err := logfile.Parse(logs.Level)
	if p.log = slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level})); err != nil {
		return err
	}
	if r.master {
		err = p.runMaster(ctx, r.worker)
	} else {
		err = p.runWorker(ctx, nil)
	}
	if err != nil && out != os.Stderr { // where whoever looks for the cause looks
		for line := range strings.Lines(err.Error()) {
			p.log.Error(strings.TrimSpace(line))
		}
		return &app.Exit{Code: app.ExitFailure}
	}
	return err
}

const leastThreads = 4

func (p *process) runMaster(ctx context.Context, withWorker bool) error {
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
	p.log.Info("the pages are at " + master.Pages())
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		<-master.Done()
		cancel()
	}()
	switch settings, _ := config.Master(); { // as the master has started on them
	case !withWorker:
		p.serve(ctx)
	case len(settings.Quorum.Addresses) > 0: // whose others may not be up yet
		p.announce()
		p.announce = func() {}
		err = p.runWorker(ctx, nil)
	default: // the worker stops first, since its last persists need the master
		err = p.runWorker(ctx, map[string]string{"alluxio.master.rpc.addresses": master.Address()})
	}
	return errors.Join(err, master.Stop())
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
	if err != nil && ctx.Err() != nil { // it was told to stop while it waited for a master
		return nil
	} else if err != nil {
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
