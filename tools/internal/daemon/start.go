package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/tools/internal/app"
)

// startPatience is how long "start" waits for a daemon to serve.
const startPatience = 2 * time.Minute

func roleCommand(use, short string, run func(context.Context, role) error) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, ValidArgs: []string{"local", "master", "worker"}, Args: cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := run(cmd.Context(), roleNamed(args[0])); err != nil {
				return &app.Exit{Code: app.ExitUsage, Err: err}
			}
			return nil
		},
	}
}

func start(a *app.App) *cobra.Command {
	var format bool
	var backup string
	cmd := roleCommand("start local|master|worker [-f] [-i <backup>]", "Start a daemon in the background, and return when it serves", func(ctx context.Context, r role) error {
		_, err := a.Load(conf.AnyRole) // so that no folder is made on a misreading
		if err == nil {
			err = r.checkStopped(a)
		}
		if err == nil && r.master {
			err = checkBackup(ctx, a, backup)
		} else if err == nil && backup != "" {
			err = errors.New("-i restores a master, and a worker has no journal")
		}
		if err == nil && format {
			err = r.format(a)
		}
		if err != nil {
			return err
		}
		return r.start(ctx, a)
	})
	cmd.Flags().BoolVarP(&format, "format", "f", false, "format first, which deletes the namespace and every unpersisted file")
	cmd.Flags().StringVarP(&backup, "init", "i", "", "start an empty journal from this backup: a file, or a URI beside the root under-store")
	return cmd
}

func (r role) checkStopped(a *app.App) error {
	for _, other := range roles {
		if !r.overlaps(other) {
			continue
		}
		f, err := other.files(a)
		if err != nil {
			return err
		}
		if pid, err := f.running(); err != nil {
			return err
		} else if pid != 0 {
			return fmt.Errorf("%s is already running, as process %d; \"varve stop %[1]s\" stops it, and a second one needs its own alluxio.work.dir", other.name, pid)
		}
	}
	return nil
}

func (r role) start(ctx context.Context, a *app.App) error {
	f, err := r.files(a)
	if err != nil {
		return err
	}
	since, began := f.logLength(), time.Now()
	a.Say("Starting %s. Logging to %s", r.name, f.log)
	pid, ready, err := r.spawn(a, f)
	if err != nil {
		return err
	}
	defer ready.Close()
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = ready.Close() })()
	n, _ := ready.Read(make([]byte, 1))
	f.relayTrouble(a, since)
	switch {
	case n == 1:
		a.Print("Started %s as process %d in %v.", r.name, pid, time.Since(began).Round(time.Millisecond))
		return nil
	case ctx.Err() != nil:
		return fmt.Errorf("%s does not serve yet; process %d keeps trying until \"varve stop %[1]s\"", r.name, pid)
	default:
		return fmt.Errorf("%s did not start", r.name)
	}
}

// spawn starts the daemon in a session of its own, and returns its pipe.
func (r role) spawn(a *app.App, f files) (pid int, ready *os.File, err error) {
	self, err := os.Executable()
	if err := errors.Join(err, os.MkdirAll(filepath.Dir(f.log), 0o755)); err != nil {
		return 0, nil, err
	}
	log, err := os.OpenFile(f.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o640)
	if err != nil {
		return 0, nil, err
	}
	defer log.Close()
	pidFile, err := f.claim()
	if err != nil {
		return 0, nil, err
	}
	defer pidFile.Close()
	ready, announce, err := os.Pipe()
	if err != nil {
		return 0, nil, err
	}
	defer announce.Close()

	daemon := exec.Command(self, r.command) //nolint:noctx // it is meant to outlive this process
	for key, value := range a.Flags {
		daemon.Args = append(daemon.Args, "-D"+key+"="+value)
	}
	daemon.Env = append(os.Environ(), startedVariable+"=1")
	daemon.Stdout, daemon.Stderr, daemon.ExtraFiles = log, log, []*os.File{pidFile, announce}
	daemon.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := daemon.Start(); err != nil {
		return 0, nil, errors.Join(err, ready.Close())
	}
	if _, err := fmt.Fprintln(pidFile, daemon.Process.Pid); err != nil {
		return 0, nil, errors.Join(err, daemon.Process.Kill(), ready.Close())
	}
	return daemon.Process.Pid, ready, nil
}
