package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
)

// Load reads the configuration of a role.
func (a *App) Load(role conf.Role) (*conf.Config, error) {
	return conf.Load(conf.Options{Role: role, Flags: a.Flags})
}

// clientConfig is for a person who is waiting, and would rather hear within
// seconds that something is down. A URI among args chooses the master.
func (a *App) clientConfig(args []string) (*conf.Config, error) {
	options := conf.Options{Role: conf.UserRole, Flags: a.Flags, Defaults: map[string]string{
		"alluxio.user.rpc.retry.max.duration":        "5s",
		"alluxio.user.block.read.retry.max.duration": "15s",
	}}
	for _, arg := range args {
		masters, _ := vpath.SplitURI(arg)
		for _, master := range masters {
			if _, _, err := net.SplitHostPort(master); err != nil {
				return nil, fmt.Errorf("%s: a master is written host:port, as in alluxio://localhost:19998/", arg)
			}
		}
		if len(masters) > 0 && options.Runtime == nil {
			options.Runtime = map[string]string{"alluxio.master.rpc.addresses": strings.Join(masters, ",")}
		}
	}
	config, err := conf.Load(options)
	// The site file's warnings are for validateConf and the daemons, not for every command.
	if typed, typedErr := conf.Load(conf.Options{Flags: a.Flags, Isolated: true}); err == nil && typedErr == nil && !a.warned {
		a.warned = true
		for _, warning := range typed.Warnings() {
			if slices.Contains(config.Warnings(), warning) {
				a.Warn("warning: %s", warning)
			}
		}
	}
	return config, err
}

// Connect returns a client of the cluster that the configuration or args name.
func (a *App) Connect(ctx context.Context, args []string) (*sdk.Client, error) {
	config, err := a.clientConfig(args)
	if err != nil {
		return nil, err
	}
	client, err := sdk.Connect(ctx, &sdk.Options{Config: config, Log: a.Log()})
	if errors.Is(err, sdk.ErrUnavailable) {
		err = fmt.Errorf("%w; is the cluster running?", err)
	}
	return client, err
}

// Log returns a logger that shows only warnings, in the shell's own form.
func (a *App) Log() *slog.Logger { return slog.New(warnings{slog.DiscardHandler, a}) }

type warnings struct {
	slog.Handler
	app *App
}

func (warnings) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }

func (w warnings) Handle(_ context.Context, r slog.Record) error {
	text := r.Message
	for attr := range r.Attrs {
		text += ": " + attr.Value.String()
	}
	w.app.Warn("warning: %s", text)
	return nil
}

// Cluster is Connect for calls that the SDK does not have.
func (a *App) Cluster(args []string) (*rpc.Client, error) {
	config, err := a.clientConfig(args)
	if err != nil {
		return nil, err
	}
	s, err := config.Client()
	if err != nil {
		return nil, err
	}
	secured, err := certs.Files(s.TLS).Load()
	if err != nil {
		return nil, err
	}
	return rpc.NewClient(rpc.ClientOptions{
		Masters: s.Masters, User: s.User, ActsFor: s.ActsFor, TLS: secured,
		RetryBaseSleep: s.RetryBaseSleep, RetryMaxSleep: s.RetryMaxSleep, RetryFor: s.RetryFor,
	}), nil
}

// Locate returns the mount that a clean path is in, and its URI in the under-store.
// The mounts are in order of path, so that the innermost comes last.
func Locate(mounts []sdk.Mount, path string) (mount sdk.Mount, uri string) {
	for _, m := range mounts {
		if vpath.Within(path, m.Path) {
			mount = m
		}
	}
	return mount, strings.TrimSuffix(strings.TrimSuffix(mount.URI, "/")+strings.TrimPrefix(path, strings.TrimSuffix(mount.Path, "/")), "/")
}
