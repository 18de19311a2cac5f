package daemon

import (
	"context"
	"errors"
	"fmt"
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

func stop(a *app.App) *cobra.Command {
	return roleCommand("stop local|master|worker", "Stop what \"start\" started; a worker first waits a while for persists", func(ctx context.Context, r role) error {
		stopped := false
		for _, other := range roles { // workers come before their master
			if !r.overlaps(other) {
				continue
			}
			f, err := other.files(a)
			if err != nil {
				return err
			}
			switch pid, err := f.running(); {
			case err != nil:
				return err
			case pid == 0:
			case other != r && other.name == "local":
				return fmt.Errorf("the %s shares process %d with the other daemon; \"varve stop local\" stops both", r.name, pid)
			default:
				if err := terminate(ctx, a, f, pid); err != nil {
					return err
				}
				a.Say("Stopped %s.", other.name)
				stopped = true
			}
		}
		if !stopped {
			if _, err := a.Load(conf.AnyRole); err != nil { // a broken site file may hide the work dir
				return err
			}
			a.Print("Nothing to stop: %s is not running in the background.", r.name)
		}
		return nil
	})
}

func terminate(ctx context.Context, a *app.App, f files, pid int) error {
	defer f.relayTrouble(a, f.logLength())
	patience := stopPatience
	if config, err := a.Load(conf.WorkerRole); err == nil {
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
				a.Warn("waiting for process %d, which first finishes its calls and, up to varve.worker.stop.wait, its persists", pid)
				notice = time.Time{}
			}
			if !backoff.Sleep(ctx, 5*time.Millisecond) {
				return fmt.Errorf("process %d is still stopping", pid)
			}
		}
		a.Warn("process %d has not ended %v after the signal %q", pid, patience, signal)
	}
	return fmt.Errorf("process %d cannot be killed", pid)
}
