package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/tools/internal/app"
)

// stopPatience is how long a daemon gets, beyond a worker's wait for persists,
// before it is killed.
const stopPatience = 90 * time.Second

// A stopper is one run of "stop".
type stopper struct {
	*app.App
	cache                 string
	soft, quiet, onlyWait bool
}

func stop(a *app.App) *cobra.Command {
	s := &stopper{App: a}
	cmd := targetCommand(a, "stop <what> [-s] [-c <dir>]", `Stop what "start" started; a worker first finishes the blocks being written and waits a while for persists`, nil,
		func(ctx context.Context, name string, rest []string) error {
			switch t := targets[name]; {
			case len(rest) > 0:
				return fmt.Errorf("stop takes one argument, and %q is a second", rest[0])
			case s.cache != "" && !roleNamed(t.roles[len(t.roles)-1]).worker:
				return errors.New("-c saves a worker's tier, and a master has none")
			case t.remote:
				return s.onHosts(ctx, t)
			case s.onlyWait:
				return roleNamed(name).awaitEnd(ctx, a)
			}
			return s.here(ctx, roleNamed(name))
		})
	flags := cmd.Flags()
	flags.BoolVarP(&s.soft, "soft", "s", false, "do not kill a daemon that has not ended in two minutes")
	flags.StringVarP(&s.cache, "cache", "c", "", "then save the top tier's blocks there, for start -c after a reboot")
	// For start, on other hosts.
	flags.BoolVar(&s.quiet, "quiet", false, "")
	flags.BoolVar(&s.onlyWait, "only-wait", false, "")
	flags.Lookup("quiet").Hidden, flags.Lookup("only-wait").Hidden = true, true
	return app.Explain(cmd, "It takes local, master, worker, masters, workers and all, as start does.")
}

func (s *stopper) onHosts(ctx context.Context, t target) error {
	hosts, err := t.hosts(s.App)
	if err != nil {
		return err
	}
	// Workers first, whose last persists need a master. One that is out of reach keeps no master up.
	for _, role := range slices.Backward(t.roles) {
		args := []string{"stop", role, fmt.Sprint("--soft=", s.soft), fmt.Sprint("--quiet=", s.quiet)}
		if role == "worker" {
			args = append(args, "--cache="+s.cache)
		}
		err = errors.Join(err, hosts.run(ctx, s.App, []string{role}, func(string, int) []string { return args }))
	}
	return err
}

func (s *stopper) here(ctx context.Context, r role) error {
	stopped := false
	err := r.eachOverlapping(s.App, func(other role, f files, pid int) error {
		switch {
		case pid == 0:
			f.clearStale(s.App)
			return nil
		case other != r && other.name == "local":
			return fmt.Errorf("the %s shares process %d with the other daemon; \"varve stop local\" stops both", r.name, pid)
		}
		err := s.terminate(ctx, f, pid)
		if stopped = true; err == nil {
			s.Say("Stopped %s.", other.name)
		}
		return err
	})
	if err == nil && !stopped {
		if _, err = s.Load(conf.AnyRole); err == nil && !s.quiet { // a broken site file may hide the work dir
			s.Print("Nothing to stop: %s is not running in the background.", r.name)
		}
	}
	if err != nil || s.cache == "" {
		return err
	}
	disk, err := ramdiskOf(s.App)
	if err != nil {
		return err
	}
	return disk.save(s.cache)
}

func (s *stopper) terminate(ctx context.Context, f files, pid int) error {
	defer f.watch(s.App)()
	patience := stopPatience
	if config, err := s.Load(conf.WorkerRole); err == nil {
		worker, _ := config.Worker() // a mistake in it is no reason not to stop
		patience += worker.StopWait
	}
	notice := time.Now().Add(2 * time.Second)
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		if err := syscall.Kill(pid, signal); err != nil && !errors.Is(err, syscall.ESRCH) {
			return fmt.Errorf("signal process %d: %w", pid, err)
		}
		for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
			if now, err := f.running(); now != pid || err != nil {
				return err
			}
			if !notice.IsZero() && time.Now().After(notice) {
				s.Warn("waiting for process %d, which first finishes its calls and, up to varve.worker.stop.wait, its persists", pid)
				notice = time.Time{}
			}
			if !backoff.Sleep(ctx, 5*time.Millisecond) {
				return fmt.Errorf("process %d is still stopping", pid)
			}
		}
		if s.soft {
			return fmt.Errorf("process %d has not ended after %v, and with -s it is not killed", pid, patience)
		}
		s.Warn("process %d has not ended %v after the signal %q", pid, patience, signal)
	}
	return fmt.Errorf("process %d cannot be killed", pid)
}
