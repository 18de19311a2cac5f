package shell

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

type loading struct {
	options                sdk.SubmitOptions
	submit, progress, stop bool
	format                 string
	json                   bool
}

func load(a *app.App) *cobra.Command {
	l := new(loading)
	const use = "load [--local] [--submit [--bandwidth <size>] [--verify] | --progress | --stop] <path>..."
	cmd := connected(a, use, "Have the workers fetch files and trees", cobra.MinimumNArgs(1), l.run)
	flags := cmd.Flags()
	flags.BoolVar(&l.options.Local, "local", false, "have a worker on this machine hold every block")
	flags.BoolVar(&l.submit, "submit", false, "leave the load to the master, which carries on after a restart")
	app.SizeFlag(cmd, &l.options.Bandwidth, "bandwidth", "", "0", "with --submit: the most bytes a second, on average")
	flags.BoolVar(&l.options.Verify, "verify", false, "with --submit: fetch once more what has failed or been evicted")
	flags.BoolVar(&l.progress, "progress", false, "say how far a submitted load has come; fails if that has")
	flags.BoolVar(&l.stop, "stop", false, "stop a submitted load")
	flags.StringVar(&l.format, "format", "TEXT", "with --progress: TEXT, or JSON with Alluxio's heading")
	a.Idle(cmd, "verbose", false, "failures are always shown")
	a.Idle(cmd, "partial-listing", false, "a tree is always listed a page at a time")
	app.OneOf(cmd, "submit", "progress", "stop")
	return app.JSONFlag(app.Explain(cmd, "It exits with 0 only if every block is cached at the end. Nothing is kept from eviction; pin does that."), &l.json)
}

func (l *loading) run(s *session) error {
	switch l.format = strings.ToUpper(l.format); {
	case l.format != "TEXT" && l.format != "JSON":
		return errors.New("--format is TEXT or JSON")
	case !l.submit && (l.options.Bandwidth > 0 || l.options.Verify):
		return errors.New("--bandwidth and --verify go with --submit")
	case !l.progress && (l.json || l.format == "JSON"):
		return errors.New("--json and --format go with --progress")
	case l.submit:
		return s.each(s.args, func(s *session, path string) error { return s.submit(path, &l.options) })
	case l.progress:
		return s.each(s.args, l.showProgress)
	case l.stop:
		return s.each(s.args, stopLoad)
	}
	if _, err := s.loadAll(s.args, sdk.LoadOptions{Target: l.options.Target}, func(info *sdk.FileInfo) {
		if info.CachedBytes == info.Size() && !l.options.Local {
			s.Say("%s already in Alluxio fully", info.Path)
		} else {
			s.Say("%s loaded", info.Path)
		}
	}); err != nil {
		return err
	}
	return s.each(s.args, func(s *session, path string) error {
		for info, err := range s.client.Walk(s.ctx, path, nil) {
			if err != nil {
				return err
			}
			if info.IsDir() {
				s.Print("%s loaded", info.Path)
			}
		}
		return nil
	})
}

// loadAll reports its own failures, and counts them.
func (s *session) loadAll(patterns []string, options sdk.LoadOptions, loaded func(file *sdk.FileInfo)) (failed int64, err error) {
	meter := s.Meter(s.ctx, func(ctx context.Context) int64 { return s.sizeOf(ctx, patterns) })
	defer meter.Close()
	options.Done = func(info *sdk.FileInfo, err error) {
		if err != nil {
			failed++
			s.report(err)
		} else if !info.IsDir() && info.Complete && !options.CheckOnly {
			meter.Add(info.Size())
			loaded(info)
		}
	}
	paths := 0
	pass := func() {
		for _, pattern := range patterns {
			for path, err := range s.expand(pattern) {
				before := failed
				if paths++; err == nil {
					err = s.client.Load(s.ctx, path, &options)
				}
				if err != nil && failed == before {
					options.Done(nil, err)
				}
				if s.ctx.Err() != nil {
					return
				}
			}
		}
	}
	if pass(); failed == 0 && paths > 1 { // the later may have evicted the earlier
		options.CheckOnly = true
		pass()
	}
	if failed > 0 {
		return failed, errReported
	}
	return 0, s.ctx.Err()
}

// sizeOf is for a progress bar, and so passes over what fails.
func (s *session) sizeOf(ctx context.Context, patterns []string) (total int64) {
	within := *s
	within.ctx = ctx
	for _, pattern := range patterns {
		for path, err := range within.expand(pattern) {
			if err == nil {
				sum, _ := s.client.Summarize(ctx, path)
				total += sum.Size
			}
		}
	}
	return total
}
