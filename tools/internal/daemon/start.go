package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/tools/internal/app"
)

// A starter is one run of "start".
type starter struct {
	*app.App
	mount                                 string
	backup, cache                         string
	format, restart, noRestart, ifStopped bool
	async, wait, check                    bool
}

func start(a *app.App) *cobra.Command {
	s := &starter{App: a}
	cmd := targetCommand(a, "start <what> [Mount|SudoMount|NoMount] [-f] [-i <backup>] [-c <dir>] [-a] [-w] [--restart|-N]",
		"Start daemons in the background, and return when they serve", []string{"restart_worker", "restart_workers", "safe"}, s.run)
	flags := cmd.Flags()
	flags.BoolVarP(&s.format, "format", "f", false, "format first, which deletes the namespace and every unpersisted file")
	flags.StringVarP(&s.backup, "init", "i", "", "start an empty journal from this backup: a file, or a URI beside the root under-store")
	flags.StringVarP(&s.cache, "cache", "c", "", "first fill the top tier from what stop -c has saved there")
	flags.BoolVarP(&s.async, "async", "a", false, "do not wait until they serve")
	flags.BoolVarP(&s.wait, "wait", "w", false, "stay until they have ended")
	flags.BoolVar(&s.restart, "restart", false, "first stop what is running, as alluxio-start.sh does")
	flags.BoolVarP(&s.noRestart, "no-restart", "N", false, "leave what is running alone, even as alluxio-start.sh")
	flags.BoolVar(&s.check, "check", false, "only say what would keep them from starting, as far as that can be told")
	return app.Explain(cmd, `local is a master and a worker in one process here, and master and worker are one each. masters, workers and all go by ssh to the hosts `+
		`in conf/masters and conf/workers. restart_worker and restart_workers start those that are not running. safe stays, and starts the master whenever it has ended. `+
		`Mount and SudoMount first mount a tmpfs on each dir of the top tier.`)
}

func (s *starter) run(ctx context.Context, name string, rest []string) error {
	if s.mount = append(rest, "NoMount")[0]; !slices.Contains([]string{"Mount", "SudoMount", "NoMount"}, s.mount) {
		return fmt.Errorf("%q is not Mount, SudoMount or NoMount", s.mount)
	}
	if _, err := s.Load(conf.AnyRole); err != nil { // so that no folder is made on a misreading
		return err
	}
	if name == "safe" {
		return s.keepMaster(ctx)
	}
	name, s.ifStopped = strings.CutPrefix(name, "restart_")
	s.restart = s.restart && !s.noRestart && !s.ifStopped
	t := targets[name]
	switch hasMaster, hasWorker := roleNamed(t.roles[0]).master, roleNamed(t.roles[len(t.roles)-1]).worker; {
	case s.backup != "" && !hasMaster:
		return errors.New("-i restores a master, and a worker has no journal")
	case s.cache != "" && !hasWorker:
		return errors.New("-c fills a worker's tier, and a master has none")
	case t.remote:
		return s.onHosts(ctx, t)
	}
	return s.here(ctx, roleNamed(t.roles[0]))
}

func (s *starter) here(ctx context.Context, r role) error {
	err := r.checkStopped(s.App)
	running, isRunning := errors.AsType[runningError](err)
	switch {
	case isRunning && s.ifStopped:
		s.Say("%s is running, as process %d.", running.role.name, running.pid)
		return nil
	case err != nil && (!isRunning || !s.restart):
		return err
	}
	// What is running stays so unless its successor has a chance.
	if err := s.checkAhead(ctx, r); err != nil || s.check {
		return err
	}
	if isRunning {
		if err := (&stopper{App: s.App}).here(ctx, r); err != nil {
			return err
		}
	}
	if err := s.prepare(ctx, r); err != nil {
		return err
	}
	if err := r.launch(ctx, s.App, s.async); err != nil || !s.wait {
		return err
	}
	return r.awaitEnd(ctx, s.App)
}

func (s *starter) checkAhead(ctx context.Context, r role) error {
	if r.master {
		if err := checkBackup(ctx, s.App, s.backup); err != nil {
			return err
		}
	}
	if !r.worker {
		return nil
	}
	disk, err := ramdiskOf(s.App)
	if err == nil && s.cache != "" {
		err = disk.checkSaved(s.cache)
	}
	if err != nil {
		return err
	}
	return disk.check(s.mount, s.format)
}

func (s *starter) prepare(ctx context.Context, r role) (err error) {
	if s.format {
		err = r.format(s.App)
	}
	if err != nil || !r.worker {
		return err
	}
	disk, err := ramdiskOf(s.App)
	if err == nil && s.mount != "NoMount" {
		err = disk.mount(ctx, s.mount == "SudoMount")
	}
	if err == nil && s.cache != "" {
		err = disk.load(s.cache)
	}
	return err
}

func (r role) awaitEnd(ctx context.Context, a *app.App) error {
	f, err := r.files(a)
	for pid := 1; pid != 0 && err == nil && backoff.Sleep(ctx, 100*time.Millisecond); {
		pid, err = f.running()
	}
	return err
}

// keepMaster formats and restores only for the first start.
func (s *starter) keepMaster(ctx context.Context) error {
	master := roleNamed("master")
	s.ifStopped, s.wait = true, false
	err := s.here(ctx, master)
	for err == nil && !s.check {
		if err = master.awaitEnd(ctx, s.App); !backoff.Sleep(ctx, time.Second) {
			break
		}
		if master.checkStopped(s.App) == nil {
			s.Fail(master.launch(ctx, s.App, false))
		}
	}
	return err
}

// onHosts checks every host before it stops or formats any, and stops all before it starts
// any: a master that was formatted would get the old journal back from one that still ran.
func (s *starter) onHosts(ctx context.Context, t target) error {
	hosts, err := t.hosts(s.App)
	if err != nil {
		return err
	}
	if s.check || s.restart || s.format || s.backup != "" {
		if err := hosts.run(ctx, s.App, t.roles, func(role string, nth int) []string { return append(s.arguments(role, nth), "--check") }); err != nil || s.check {
			return err
		}
	}
	if s.restart {
		if err := (&stopper{App: s.App, quiet: true}).onHosts(ctx, t); err != nil {
			return err
		}
	}
	if err := hosts.run(ctx, s.App, t.roles, s.arguments); err != nil || !s.wait {
		return err
	}
	return hosts.run(ctx, s.App, t.roles, func(role string, _ int) []string { return []string{"stop", role, "--only-wait"} })
}

// arguments gives the backup to the first master alone, from which the others get it.
func (s *starter) arguments(role string, nth int) []string {
	args := []string{"start", role}
	if s.ifStopped {
		args[1] = "restart_" + role
	}
	for flag, given := range map[string]bool{
		"-f": s.format, "-a": s.async, "--restart": s.restart, s.mount: role == "worker",
		"--init=" + s.backup: s.backup != "" && role == "master" && nth == 0, "--cache=" + s.cache: s.cache != "" && role == "worker",
	} {
		if given {
			args = append(args, flag)
		}
	}
	return args
}
