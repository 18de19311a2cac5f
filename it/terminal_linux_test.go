package it

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/sdk"
)

func (c *cluster) shell(args ...string) *exec.Cmd {
	cmd := exec.Command(binary, append([]string{"fs", "-Dalluxio.home=" + c.Dir, "-Dalluxio.master.rpc.addresses=" + c.Master.Address}, args...)...)
	cmd.Env = append(testcluster.Environ(), "TERM=xterm")
	testcluster.DieWithParent(cmd)
	return cmd
}

func openTerminal(t *testing.T) (screen, terminal *os.File) {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0)
	must(t, err)
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	must(t, err, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	terminal, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|syscall.O_NOCTTY, 0)
	must(t, err)
	t.Cleanup(func() { _, _ = screen.Close(), terminal.Close() })
	return screen, terminal
}

func TestTerminalShowsProgressAndAnInterruptLeavesNothing(t *testing.T) {
	c := start(t, 1)
	c.write("/file", content(1, 4*mib), sdk.MustCache)
	screen, terminal := openTerminal(t)
	download := c.shell("copyToLocal", "/file", "/dev/stdout")
	download.Stderr = terminal
	from, err := download.StdoutPipe()
	must(t, err, download.Start(), terminal.Close())
	_, err = io.CopyN(io.Discard, from, 2*mib)
	must(t, err)
	bar, seen := regexp.MustCompile(`\d+% .* of 4096.00KB, \S+B/s, \d+s left`), []byte{}
	for buf := make([]byte, kib); !bar.Match(seen); {
		n, err := screen.Read(buf)
		if seen = append(seen, buf[:n]...); err != nil || len(seen) > 64*kib {
			t.Fatalf("the terminal shows %q: %v", seen, err)
		}
	}
	_, err = io.Copy(io.Discard, from)
	must(t, err, download.Wait())

	upload := c.shell("copyFromLocal", "-", "/interrupted")
	to, err := upload.StdinPipe()
	must(t, err, upload.Start())
	_, err = to.Write(content(2, 3*mib))
	if must(t, err, upload.Process.Signal(os.Interrupt)); upload.Wait() == nil {
		t.Fatal("an interrupted copy exits with 0")
	}
	c.wantGone("/interrupted")
	c.awaitUsedExactly(4 * mib)
}
