package admin

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/logfile"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

// LogLevel returns "logLevel".
func LogLevel(a *app.App) *cobra.Command {
	var level, name string
	var targets []string
	cmd := Call(a, "logLevel [--level <level>] [--target <target>,...]", "Show or change how much the running daemons log", cobra.NoArgs, func(c *Cluster) error {
		if name != "" && !strings.EqualFold(name, "root") {
			a.Warn("warning: --logName has no effect: a daemon has one level for all that it logs")
		}
		workers, err := c.Workers()
		if err != nil {
			return err
		}
		workers = slices.DeleteFunc(workers, func(w *api.WorkerInfo) bool { return !w.Live })
		for _, target := range targets {
			a.Fail(c.setLevels(a, target, level, workers))
		}
		return nil
	})
	cmd.Flags().StringVar(&level, "level", "", "DEBUG, INFO, WARN or ERROR; DEBUG has a line for every call")
	cmd.Flags().StringSliceVar(&targets, "target", []string{"master", "workers"}, "master, workers, or one daemon's host:port")
	cmd.Flags().StringVar(&name, "logName", "", "has no effect: a daemon has one level")
	app.Offer(cmd, "level", "DEBUG", "INFO", "WARN", "ERROR")
	return app.Explain(cmd, "Of the masters it reaches the leader. A change lasts until the daemon restarts.")
}

func (c *Cluster) setLevels(a *app.App, target, level string, workers []*api.WorkerInfo) (err error) {
	pages := func(host string, port int32) string { return net.JoinHostPort(host, fmt.Sprint(port)) }
	if target == "master" || target == c.Leader.Address || target == pages(hostOf(c.Leader.Address), c.Leader.WebPort) {
		return c.setLevel(a, c.Leader.Address+"[master]", &api.SetLogLevelRequest{Level: level})
	}
	found := target == "workers"
	for _, w := range workers {
		if target == "workers" || target == rpc.HostPort(w.Address) || target == pages(w.Address.Host, w.Address.WebPort) {
			found, err = true, errors.Join(err, c.setLevel(a, rpc.HostPort(w.Address)+"[worker]", &api.SetLogLevelRequest{Level: level, WorkerID: &w.ID}))
		}
	}
	if !found {
		return fmt.Errorf("%q is not master, workers, the leader's address or that of a live worker", target)
	}
	return err
}

// setLevel waits until a worker has said that it follows.
func (c *Cluster) setLevel(a *app.App, who string, request *api.SetLogLevelRequest) error {
	wanted, _ := logfile.Parse(request.Level) // the master says what is wrong with it
	now, err := c.Master().SetLogLevel(c.ctx, request)
	for polls := (backoff.Attempts{Policy: backoff.Policy{Base: time.Millisecond, Max: time.Second, For: 10 * time.Second}}); err == nil && request.Level != "" && now.Level != wanted.String(); {
		if now, err = c.Master().SetLogLevel(c.ctx, &api.SetLogLevelRequest{WorkerID: request.WorkerID}); err == nil && !polls.Wait(c.ctx) {
			err = errors.New("it has not answered")
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", who, err)
	}
	a.Print("%s level=%s", who, now.Level)
	return nil
}
