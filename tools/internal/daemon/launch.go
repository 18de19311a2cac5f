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

	"github.com/varvefs/varve/tools/internal/app"
)

// startPatience is how long "start" waits for a daemon to serve.
const startPatience = 2 * time.Minute

// eachOverlapping visits the roles that have a daemon in common with this one, workers before
// their master. The pid is 0 for one that is not running.
func (r role) eachOverlapping(a *app.App, visit func(other role, f files, pid int) error) error {
	for _, other := range roles {
		if !r.overlaps(other) {
			continue
		}
		f, err := other.files(a)
		pid := 0
		if err == nil {
			pid, err = f.running()
		}
		if err == nil {
			err = visit(other, f, pid)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type runningError struct {
	role role
	pid  int
}

func (e runningError) Error() string {
	return fmt.Sprintf(`%s is already running, as process %d; "varve stop %[1]s" stops it, and a second one needs its own alluxio.work.dir`, e.role.name, e.pid)
}

func (r role) checkStopped(a *app.App) error {
	return r.eachOverlapping(a, func(other role, f files, pid int) error {
		if pid != 0 {
			return runningError{other, pid}
		}
		f.clearStale(a)
		return nil
	})
}

// launch returns when the daemon serves, or with async, at once.
func (r role) launch(ctx context.Context, a *app.App, async bool) error {
	f, err := r.files(a)
	if err != nil {
		return err
	}
	relay, began := f.watch(a), time.Now()
	host, _ := os.Hostname() // only for show
	a.Say("Starting %s @ %s. Logging to %s", r.name, host, f.log)
	pid, ready, err := r.spawn(a, f)
	if err != nil {
		return err
	}
	defer ready.Close()
	if async {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = ready.Close() })()
	n, _ := ready.Read(make([]byte, 1))
	relay()
	switch {
	case n == 1:
		a.Say("Started %s as process %d in %v.", r.name, pid, time.Since(began).Round(time.Millisecond))
		return nil
	case ctx.Err() != nil:
		return fmt.Errorf("%s does not serve yet; process %d keeps trying until \"varve stop %[1]s\"", r.name, pid)
	default:
		_ = os.Remove(f.pid) // if it has not got that far itself
		return fmt.Errorf("%s did not start", r.name)
	}
}

// spawn starts the daemon in a session of its own, and returns its pipe.
func (r role) spawn(a *app.App, f files) (pid int, ready *os.File, err error) {
	self, err := os.Executable()
	if err := errors.Join(err, os.MkdirAll(filepath.Dir(f.log), 0o755)); err != nil {
		return 0, nil, err
	}
	log, err := os.OpenFile(f.out, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o640)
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
	go daemon.Wait() //nolint:errcheck // so that a start which stays leaves no zombie
	return daemon.Process.Pid, ready, nil
}
