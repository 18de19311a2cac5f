// Package teststore runs real under-stores on loopback, for tests and benchmarks,
// and uses them as another program would. It builds the servers with make, the
// first time that they are needed.
package teststore

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/varvefs/varve/internal/testcluster"
)

// patience is how long a server gets to start, on a busy machine.
const patience = 3 * time.Minute

// A Store is an empty place in some under-store. Paths start with a slash.
type Store interface {
	// URI and Options are what mounts it.
	URI() string
	Options() map[string]string
	// Put makes the parents, and replaces a file.
	Put(path string, data []byte) error
	Get(path string) ([]byte, error)
	// Has is true of directories too.
	Has(path string) (bool, error)
	// Delete takes a whole tree.
	Delete(path string) error
	// Staged returns the names of Varve's unfinished files.
	Staged() ([]string, error)
}

const staging = "/.varve-staging"

// built returns the path of a target of the Makefile, once that is up to date.
func built(target string) (string, error) {
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", err
	}
	root := filepath.Dir(strings.TrimSpace(string(module)))
	// The tests of several packages may be here at once.
	lock, err := os.Open(filepath.Join(root, "Makefile"))
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	if out, err := exec.Command("make", "-C", root, target).CombinedOutput(); err != nil {
		return "", fmt.Errorf("make %s: %w\n%s", target, err, out)
	}
	return filepath.Join(root, target), nil
}

// A server is a process, and the folder of its data and its log.
type server struct {
	dir     string
	process *exec.Cmd
}

func (s *server) log() string {
	text, _ := os.ReadFile(filepath.Join(s.dir, "log")) // it only adds to an error
	return string(text[max(0, len(text)-4096):])
}

func (s *server) start(cmd *exec.Cmd) error {
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	testcluster.DieWithParent(cmd)
	if cmd.Stderr = log; cmd.Stdout == nil {
		cmd.Stdout = log
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	s.process = cmd
	return nil
}

// Close kills the server and deletes its data.
func (s *server) Close() error {
	if s.process != nil {
		_ = s.process.Process.Kill() // it may have ended by itself
		_ = s.process.Wait()
	}
	return os.RemoveAll(s.dir)
}

// Local is a folder.
type Local string

// URI implements Store, as do the other methods.
func (l Local) URI() string { return string(l) }

// Options are none.
func (Local) Options() map[string]string { return map[string]string{} }

// Put writes in place.
func (l Local) Put(path string, data []byte) error {
	return errors.Join(os.MkdirAll(filepath.Dir(string(l)+path), 0o755), os.WriteFile(string(l)+path, data, 0o644))
}

// Get reads a file.
func (l Local) Get(path string) ([]byte, error) { return os.ReadFile(string(l) + path) }

// Has follows no link.
func (l Local) Has(path string) (bool, error) {
	_, err := os.Lstat(string(l) + path)
	if errors.Is(err, os.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// Delete removes a tree.
func (l Local) Delete(path string) error { return os.RemoveAll(string(l) + path) }

// Staged lists the staging folder.
func (l Local) Staged() ([]string, error) { return filepath.Glob(string(l) + staging + "/*") }
