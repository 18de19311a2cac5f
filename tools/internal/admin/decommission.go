package admin

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func decommission(a *app.App) *cobra.Command {
	var cancel bool
	var patience time.Duration
	const use = "decommission [--timeout <time>] [--cancel] <host>[:<port>]"
	cmd := Call(a, use, "Empty a worker, and return when stopping it is safe", cobra.ExactArgs(1), func(c *Cluster) error {
		worker, err := c.liveWorker(c.args[0])
		switch {
		case err != nil:
			return err
		case !cancel:
			return c.drain(a, worker, patience)
		}
		if _, err = c.Master().Decommission(c.ctx, &api.DecommissionRequest{WorkerID: worker.ID, Cancel: true}); err == nil {
			a.Print("Worker %s takes blocks again.", rpc.HostPort(worker.Address))
		}
		return err
	})
	cmd.Flags().BoolVar(&cancel, "cancel", false, "put the worker back into service, as restarting it does")
	app.TimeFlag(cmd, &patience, "timeout", "", "10min", "stop waiting after this long without progress; 0 is never")
	return app.Explain(cmd, "The worker takes no new blocks, hands on what only it holds, and lets its readers and writers finish. That goes on if this command is interrupted.")
}

func (c *Cluster) liveWorker(name string) (*api.WorkerInfo, error) {
	workers, err := c.Workers()
	if err == nil {
		workers, err = named(workers, name)
	}
	switch workers = slices.DeleteFunc(workers, func(w *api.WorkerInfo) bool { return !w.Live }); {
	case err != nil:
		return nil, err
	case len(workers) == 0:
		return nil, fmt.Errorf("the worker %s is lost or stopped, so nothing can be copied from it", name)
	case len(workers) > 1:
		return nil, fmt.Errorf("%d workers are on %s; name one with its port, such as %s", len(workers), name, rpc.HostPort(workers[0].Address))
	}
	return workers[0], nil
}

func (c *Cluster) drain(a *app.App, worker *api.WorkerInfo, patience time.Duration) error {
	address, left, moved := rpc.HostPort(worker.Address), int64(-1), time.Now()
	var said string
	var saidAt time.Time
	for polls := (backoff.Attempts{Policy: backoff.Policy{Base: 50 * time.Millisecond, Max: time.Second}}); ; {
		state, err := c.Master().Decommission(c.ctx, &api.DecommissionRequest{WorkerID: worker.ID})
		if err == nil && state.Safe {
			a.Print("Worker %s holds nothing, and can be stopped.", address)
			return nil
		}
		if err == nil && !polls.Wait(c.ctx) || c.ctx.Err() != nil {
			err = errors.New("interrupted; the decommissioning goes on until --cancel")
		}
		if err != nil {
			return fmt.Errorf("worker %s is not safe to stop yet: %w", address, err)
		}
		status := "it is waiting for its readers and writers"
		if state.BlocksLeft > 0 {
			status = fmt.Sprintf("it has %d blocks left", state.BlocksLeft)
		}
		if state.Obstacle != nil {
			status += "; " + *state.Obstacle
		}
		if state.BlocksLeft != left {
			left, moved = state.BlocksLeft, time.Now()
		}
		if patience > 0 && time.Since(moved) > patience {
			return fmt.Errorf("worker %s is not safe to stop: %s; it stays decommissioned until --cancel", address, status)
		}
		if status != said && time.Since(saidAt) > 2*time.Second {
			said, saidAt = status, time.Now()
			a.Say("Decommissioning %s: %s", address, status)
		}
	}
}
