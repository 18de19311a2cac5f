package it

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os/exec"
	"syscall"
	"testing"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// Guarantee 7: a dead client or worker leaks nothing.

const shortLease = "varve.master.lease.period=3s"

// background starts a shell command that the test will kill.
func (c *cluster) background(cmd *exec.Cmd) (kill func()) {
	must(c.t, cmd.Start())
	kill = func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
	c.t.Cleanup(kill)
	return kill
}

func (c *cluster) awaitGone(path string) {
	c.t.Helper()
	c.eventually(path+" is gone", func() error {
		if _, err := c.sdk.Stat(c.ctx, path); !errors.Is(err, fs.ErrNotExist) {
			return errors.Join(errors.New("it is there"), err)
		}
		return nil
	})
}

func TestDeadWriterLeavesNothing(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		setting string
		signal  syscall.Signal
	}{
		"killed, short circuit": {"alluxio.user.file.writetype.default=MUST_CACHE", syscall.SIGKILL},
		"killed, TCP":           {overTCP, syscall.SIGKILL},
		"killed, write-through": {"alluxio.user.file.writetype.default=CACHE_THROUGH", syscall.SIGKILL},
		"hung, write-through":   {"alluxio.user.file.writetype.default=CACHE_THROUGH", syscall.SIGSTOP},
		"hung, short circuit":   {"alluxio.user.file.writetype.default=ASYNC_THROUGH", syscall.SIGSTOP},
		"interrupted":           {"varve.master.lease.period=1h", syscall.SIGINT},
	} {
		t.Run(name, func(t *testing.T) {
			c := start(t, 1, shortLease, test.setting)
			c.write("/before", content(1, 1000), sdk.MustCache)
			writer := c.Master.Command("fs", "copyFromLocal", "/dev/stdin", "/file")
			in, err := writer.StdinPipe()
			must(t, err)
			c.background(writer)
			_, err = in.Write(content(2, 2*blockSize+mib))
			must(t, err)
			c.awaitUsed("shows the unfinished block", func(used int64) bool { return used >= 1000+2*blockSize+mib })
			must(t, writer.Process.Signal(test.signal))
			c.awaitGone("/file")
			c.awaitUsedExactly(1000)
			c.wantNotInUFS("/file")
		})
	}
}

func TestLiveWriterKeepsItsLease(t *testing.T) {
	c := start(t, 1, shortLease)
	w := c.begun("/slow", []byte("data"), sdk.MustCache)
	_, err := c.stockMaster().Create(c.ctx, &api.CreateRequest{Path: "/silent"})
	must(t, err)
	c.awaitGone("/silent") // whose lease began later
	must(t, w.Close())
	c.wantFile("/slow", []byte("data"))
}

func TestDeadReaderLeavesNothing(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{"short circuit": nil, "TCP": {overTCP}} {
		t.Run(name, func(t *testing.T) {
			const size = 32 * mib // more than the sockets hold
			c := start(t, 1, append(settings, "alluxio.user.block.size.bytes.default=64MB")...)
			c.write("/file", content(1, size), sdk.MustCache)
			reader := c.Master.Command("fs", "cat", "/file")
			out, err := reader.StdoutPipe()
			must(t, err)
			kill := c.background(reader)
			_, err = io.ReadFull(out, make([]byte, 10))
			must(t, err, reader.Process.Signal(syscall.SIGSTOP), c.sdk.Remove(c.ctx, "/file", nil))

			// The block is unlinked at once, and counts for as long as it is held.
			c.write("/marker", []byte("x"), sdk.MustCache)
			c.eventually("the block is unlinked", func() error {
				if files := blockFiles(c.Workers[0], "*"); len(files) != 1 {
					return fmt.Errorf("the worker has %q", files)
				}
				return nil
			})
			c.awaitUsedExactly(size + 1)
			kill()
			c.awaitUsedExactly(1)
		})
	}
}

func TestDeadWorkerLeavesNothing(t *testing.T) {
	c := start(t, 1)
	through := c.begun("/through", content(1, 2*blockSize+mib), sdk.CacheThrough)
	cached := c.begun("/cached", content(2, 2*blockSize+mib), sdk.MustCache)
	c.restart(c.Workers[0])
	for _, w := range []*sdk.Writer{through, cached} {
		wantError(t, w.Close(), sdk.ErrUnavailable)
	}
	c.wantGone("/through")
	c.wantGone("/cached")
	c.awaitUsedExactly(0)
}

func TestOneSignalEndsACommandThatIsStuckOnAPipe(t *testing.T) {
	c := start(t, 1)
	c.write("/file", content(1, 4*mib), sdk.MustCache)
	cat := c.Master.Command("fs", "cat", "/file")
	out, err := cat.StdoutPipe()
	must(t, err)
	c.background(cat)
	_, err = io.ReadFull(out, make([]byte, 10))
	must(t, err, cat.Process.Signal(syscall.SIGTERM))
	defer context.AfterFunc(c.ctx, func() { _ = cat.Process.Kill() })()
	if err := cat.Wait(); cat.ProcessState.ExitCode() != 255 {
		t.Fatal(err)
	}
}
