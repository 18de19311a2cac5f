package daemon

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/tools/internal/app"
)

const (
	// startedVariable tells a daemon that it has inherited the descriptors below.
	startedVariable = "VARVE_STARTED"
	pidDescriptor   = 3
	readyDescriptor = 4
)

// inherit returns the function by which a daemon tells "start" that it serves.
func inherit() (announce func()) {
	syscall.CloseOnExec(pidDescriptor)
	syscall.CloseOnExec(readyDescriptor)
	return func() {
		_, _ = syscall.Write(readyDescriptor, []byte{1}) // "start" may have given up waiting
		_ = syscall.Close(readyDescriptor)
	}
}

// files are what a role has in the background. Its standard error goes to out, which so
// has a crash, and what comes before the log is open.
type files struct{ pid, log, out string }

func (r role) files(a *app.App) (files, error) {
	dirs, err := conf.LoadProcess(conf.Options{Role: r.confRole(), Flags: a.Flags})
	return files{filepath.Join(dirs.WorkDir, "run", r.name+".pid"), filepath.Join(dirs.LogsDir, r.name+".log"), filepath.Join(dirs.LogsDir, r.name+".out")}, err
}

// machine is the file that says where the pid means something.
func (f files) machine() string { return strings.TrimSuffix(f.pid, ".pid") + ".machine" }

// thisMachine prefers what, unlike a host name, cannot change under a running daemon.
func thisMachine() string {
	boot, bootErr := os.ReadFile("/proc/sys/kernel/random/boot_id")
	pids, pidsErr := os.Readlink("/proc/self/ns/pid")
	if bootErr == nil && pidsErr == nil {
		return pids + " " + string(boot)
	}
	session, _ := exec.Command("/usr/sbin/sysctl", "-n", "kern.bootsessionuuid").Output() //nolint:noctx // macOS has this; with nothing, nothing is checked
	return string(session)
}

// running returns the pid of the daemon that holds the pid file, or 0.
func (f files) running() (int, error) {
	file, err := os.Open(f.pid)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	defer file.Close()
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB); !errors.Is(err, syscall.EWOULDBLOCK) {
		return 0, err
	}
	if where, _ := os.ReadFile(f.machine()); len(where) > 0 && string(where) != thisMachine() {
		return 0, fmt.Errorf("%s is held by a daemon on another machine or container; give each its own alluxio.work.dir", f.pid)
	}
	text, err := io.ReadAll(file)
	pid, _ := strconv.Atoi(strings.TrimSpace(string(text)))
	if err == nil && pid <= 1 {
		err = fmt.Errorf("%s is locked but names no process; another start may be under way", f.pid)
	}
	return pid, err
}

// clearStale tells of a pid file that no daemon holds, and removes it.
func (f files) clearStale(a *app.App) {
	file, err := os.Open(f.pid)
	if err != nil {
		return
	}
	defer file.Close()
	if syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB) != nil {
		return
	}
	text, _ := io.ReadAll(io.LimitReader(file, 20)) // only for show
	a.Warn("%s is stale: process %s was killed, has crashed or went with its machine; see %s and .out", f.pid, strings.TrimSpace(string(text)), f.log)
	_ = os.Remove(f.pid) // or else it is written again
}

// claim returns the pid file, empty and locked.
func (f files) claim() (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(f.pid), 0o755); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(f.pid, os.O_CREATE|os.O_RDWR, 0o644)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(fmt.Errorf("lock %s: %w; another start may be under way", f.pid, err), file.Close())
	}
	return file, errors.Join(file.Truncate(0), os.WriteFile(f.machine(), []byte(thisMachine()), 0o644))
}

// watch returns what shows all that a daemon has said from now on, but for routine.
func (f files) watch(a *app.App) (relay func()) {
	lengths := map[string]int64{}
	for _, path := range []string{f.log, f.out} {
		if info, err := os.Stat(path); err == nil {
			lengths[path] = info.Size()
		}
	}
	return func() {
		relayTrouble(a, f.log, lengths[f.log])
		relayTrouble(a, f.out, lengths[f.out])
	}
}

func relayTrouble(a *app.App, path string, since int64) {
	log, err := os.Open(path)
	if err != nil {
		return
	}
	defer log.Close()
	const most = 64 << 10
	for lines := bufio.NewScanner(io.NewSectionReader(log, since, most)); lines.Scan(); {
		line := lines.Text()
		if _, rest, logged := strings.Cut(line, " level="); logged && strings.HasPrefix(line, "time=") {
			level, message, _ := strings.Cut(rest, " msg=")
			if quoted, err := strconv.QuotedPrefix(message); err == nil {
				text, _ := strconv.Unquote(quoted) // as it is quoted
				message = text + message[len(quoted):]
			}
			line = level + ": " + message
		}
		if pages, ok := strings.CutPrefix(line, "INFO: the pages are at "); ok {
			a.Say("The master's pages are at %s", pages)
		} else if !strings.HasPrefix(line, "INFO: ") && !strings.HasPrefix(line, "DEBUG: ") {
			a.Warn("%s", line)
		}
	}
}
