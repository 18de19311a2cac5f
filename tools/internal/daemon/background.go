package daemon

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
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
	if os.Getenv(startedVariable) == "" {
		return func() {}
	}
	syscall.CloseOnExec(pidDescriptor)
	syscall.CloseOnExec(readyDescriptor)
	return func() {
		_, _ = syscall.Write(readyDescriptor, []byte{1}) // "start" may have given up waiting
		_ = syscall.Close(readyDescriptor)
	}
}

// files are what a role has in the background.
type files struct{ pid, log string }

func (r role) files(a *app.App) (files, error) {
	configRole := conf.MasterRole
	if !r.master {
		configRole = conf.WorkerRole
	}
	dirs, err := conf.LoadProcess(conf.Options{Role: configRole, Flags: a.Flags})
	return files{filepath.Join(dirs.WorkDir, "run", r.name+".pid"), filepath.Join(dirs.LogsDir, r.name+".log")}, err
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
	text, err := io.ReadAll(file)
	pid, _ := strconv.Atoi(strings.TrimSpace(string(text)))
	if err == nil && pid <= 1 {
		err = fmt.Errorf("%s is locked but names no process; another start may be under way", f.pid)
	}
	return pid, err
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
	return file, file.Truncate(0)
}

// logLength is 0 for a log that does not exist yet.
func (f files) logLength() int64 {
	info, err := os.Stat(f.log)
	if err != nil {
		return 0
	}
	return info.Size()
}

// relayTrouble shows what a daemon has logged since an offset, but for routine.
func (f files) relayTrouble(a *app.App, since int64) {
	log, err := os.Open(f.log)
	if err != nil {
		return
	}
	defer log.Close()
	const most = 64 << 10
	for lines := bufio.NewScanner(io.NewSectionReader(log, since, most)); lines.Scan(); {
		line := lines.Text()
		if _, rest, logged := strings.Cut(line, " level="); logged && strings.HasPrefix(line, "time=") {
			line = strings.Replace(rest, " msg=", ": ", 1)
		}
		if !strings.HasPrefix(line, "INFO: ") {
			a.Warn("%s", line)
		}
	}
}
