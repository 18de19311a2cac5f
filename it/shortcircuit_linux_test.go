package it

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/varvefs/varve/sdk"
)

// noTCP makes the worker announce an address at which nothing listens, so that
// whatever works has gone by its socket.
var noTCP = []string{"alluxio.worker.hostname=127.0.0.2", "alluxio.worker.bind.host=127.0.0.1"}

// openBlocks counts this process's descriptors of a cluster's block files.
func (c *cluster) openBlocks() (n int) {
	links, _ := filepath.Glob("/proc/self/fd/*")
	for _, link := range links {
		if target, _ := os.Readlink(link); strings.HasPrefix(target, c.Workers[0].Tier+"/") {
			n++
		}
	}
	return n
}

func TestDescriptorsArePassedAndClosed(t *testing.T) {
	c := start(t, 1, noTCP...)
	data := content(1, 2*blockSize+mib)
	w := c.begun("/file", data, sdk.MustCache)
	if n := c.openBlocks(); n != 1 {
		t.Fatalf("the writer holds %d descriptors", n)
	}
	must(t, w.Close())
	file, got := c.open("/file"), make([]byte, len(data))
	_, err := file.ReadAt(got, 0)
	must(t, err)
	same(t, "the read", got, data)
	if n := c.openBlocks(); n != 3 {
		t.Fatalf("the reader holds %d descriptors", n)
	}
	_, err = io.Copy(io.Discard, file)
	must(t, err)
	if n := c.openBlocks(); n != 0 {
		t.Fatalf("after a scan it holds %d descriptors", n)
	}
}

func TestShortCircuitForAnotherUser(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("only root can run a client as another user")
	}
	c := start(t, 1, append(noTCP, "alluxio.security.authorization.permission.enabled=false")...)
	data := content(1, 2*blockSize+1)
	source := filepath.Join(filepath.Dir(binary), "for-another-user")
	must(t, os.WriteFile(source, data, 0o644))
	asNobody := func(program string, args ...string) ([]byte, error) {
		cmd := c.Master.Command(args...)
		if program != binary {
			cmd.Path, cmd.Args = program, append([]string{program}, args...)
		} else {
			cmd.Args = append(cmd.Args, "-Dalluxio.site.conf.dir="+filepath.Dir(binary), "-Dalluxio.security.login.username=nobody")
		}
		cmd.Dir, cmd.SysProcAttr.Credential = "/", &syscall.Credential{Uid: 65534, Gid: 65534}
		return cmd.CombinedOutput()
	}
	if out, err := asNobody(binary, "fs", "copyFromLocal", source, "/file"); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	if _, err := asNobody("/bin/cat", blockFiles(c.Workers[0], "*")[0]); err == nil {
		t.Fatal("another user can read the tier's files")
	}
	got, err := asNobody(binary, "fs", "cat", "/file")
	must(t, err)
	same(t, "the other user's read", got, data)
}

func TestShortCircuitUnderALongPath(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{
		"default socket": nil,
		"socket in the work dir": {
			"alluxio.worker.data.server.domain.socket.address=${alluxio.work.dir}", "alluxio.worker.data.server.domain.socket.as.uuid=true",
		},
	} {
		t.Run(name, func(t *testing.T) {
			long := filepath.Join(t.TempDir(), strings.Repeat("long", 50))
			must(t, os.Mkdir(long, 0o755))
			c := start(t, 1, append(append(settings, noTCP...), "alluxio.work.dir="+long)...)
			c.write("/file", content(1, 2*blockSize), sdk.MustCache)
			c.wantFile("/file", content(1, 2*blockSize))
		})
	}
}

func TestUnusableSocketFallsBackToTCPAndSaysSoOnce(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	c := start(t, 1, "alluxio.worker.data.server.domain.socket.address="+socket)
	c.restart(c.Workers[0]) // over the socket that it left
	data := content(1, 3*blockSize)
	must(t, os.Remove(socket))
	c.write("/file", data, sdk.MustCache)
	var warnings bytes.Buffer
	cat := c.Master.Command("fs", "cat", "/file", "/file")
	cat.Stderr = &warnings
	got, err := cat.Output()
	must(t, err)
	same(t, "the read", got, bytes.Repeat(data, 2))
	if strings.Count(warnings.String(), "using TCP") != 1 {
		t.Fatalf("the client said: %s", &warnings)
	}
}
