package testcluster

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// patience is how long a daemon gets to start or to stop, on a busy machine.
const patience = 2 * time.Minute

// A System is another that has Varve's keys and commands.
type System struct {
	// Command returns the process for a command line and its -D flags.
	Command func(args, flags []string) *exec.Cmd
	// Serving is in the line that a daemon logs once it serves.
	Serving string
}

// A Daemon is a master or a worker, running or not.
type Daemon struct {
	// Address is the host and port for calls, and Pages those of the web pages.
	Address, Pages string
	// Journal is a master's folder, and JournalAddress where other masters reach it.
	Journal, JournalAddress string
	// The relays before those addresses are nil unless the cluster is relayed.
	Relay, JournalRelay *Relay
	// Tier is a worker's own folder in shared memory.
	Tier string
	// Failpoints is the folder that holds the daemon at its failpoints.
	Failpoints string
	// Binary and Properties take effect at the next start.
	Binary     string
	Properties map[string]string

	other        *System
	command, log string
	process      *exec.Cmd
	exited       chan struct{}
}

// Environ is this process's environment without what would configure Varve.
func Environ() (env []string) {
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "ALLUXIO_") {
			env = append(env, variable)
		}
	}
	return env
}

// Command returns a command of the binary, with the daemon's properties.
func (d *Daemon) Command(args ...string) *exec.Cmd {
	var flags []string
	for key, value := range d.Properties {
		flags = append(flags, "-D"+key+"="+strings.ReplaceAll(value, "${tier}", d.Tier))
	}
	cmd := d.system().Command(args, flags)
	cmd.Env = append(Environ(), "VARVE_FAILPOINTS="+d.Failpoints)
	DieWithParent(cmd)
	return cmd
}

func (d *Daemon) system() *System {
	return cmp.Or(d.other, &System{
		Command: func(args, flags []string) *exec.Cmd { return exec.Command(d.Binary, slices.Concat(args, flags)...) },
		Serving: `msg="serving as`,
	})
}

// Run runs such a command. An error has its output too.
func (d *Daemon) Run(args ...string) (string, error) {
	out, err := d.Command(args...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("varve %s: %w\n%s", strings.Join(args, " "), err, out)
	}
	return string(out), err
}

// Start returns when the daemon serves.
func (d *Daemon) Start() error {
	log, err := os.OpenFile(d.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	defer log.Close()
	since := len(d.Log())
	process, exited := d.Command(d.command), make(chan struct{})
	process.Stdout, process.Stderr = log, log
	if err := process.Start(); err != nil {
		return err
	}
	d.process, d.exited = process, exited
	go func() {
		_ = process.Wait() // Stop looks at the outcome
		close(exited)
	}()
	for deadline := time.After(patience); !strings.Contains(d.Log()[since:], d.system().Serving); {
		select {
		case <-exited:
			d.process = nil
			return fmt.Errorf("%s did not start:\n%s", d.command, d.Log()[since:])
		case <-deadline:
			return fmt.Errorf("%s does not serve after %v:\n%s", d.command, patience, d.Log()[since:])
		case <-time.After(2 * time.Millisecond):
		}
	}
	return nil
}

// Log returns all that the daemon has logged, in all its runs.
func (d *Daemon) Log() string {
	text, _ := os.ReadFile(d.log) // before the first start there is none
	return string(text)
}

// Running reports whether the daemon was started and has not been ended since.
func (d *Daemon) Running() bool { return d.process != nil }

// PID is that of a running daemon.
func (d *Daemon) PID() int { return d.process.Process.Pid }

// Pause stops a running daemon in its tracks.
func (d *Daemon) Pause() error { return d.process.Process.Signal(syscall.SIGSTOP) }

// Resume ends a pause, if there is one.
func (d *Daemon) Resume() error { return d.process.Process.Signal(syscall.SIGCONT) }

// Kill is kill -9, and waits for the end.
func (d *Daemon) Kill() {
	if d.process != nil {
		_ = d.process.Process.Kill() // it may have ended by itself
		<-d.exited
		d.process = nil
	}
}

// Stop asks a running daemon to stop, and returns an error unless it does so cleanly.
func (d *Daemon) Stop() error {
	defer d.Kill()
	_ = d.process.Process.Signal(syscall.SIGTERM) // if it has ended, its state says how
	select {
	case <-d.exited:
	case <-time.After(patience):
		return fmt.Errorf("%s has not stopped after %v", d.command, patience)
	}
	if state := d.process.ProcessState; !state.Success() {
		return fmt.Errorf("%s ended with %v", d.command, state)
	}
	return nil
}

// Memory returns a line of a process's status, in MB. Only Linux tells.
func Memory(pid int, field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), field+":")
	number, _, _ := strings.Cut(rest, "kB")
	kb, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return kb / 1024, err
}
