package it

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/varvefs/varve/internal/testjvm"
	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
)

const buildDir = "../build"

// startForJava gives the root to a user who is no superuser.
func startForJava(t *testing.T, workers int, settings ...string) *cluster {
	teststore.NeedJDK(t)
	c := startApart(t, workers, settings...)
	must(t, c.sdk.Chown(c.ctx, "/", testjvm.User, ""))
	return c
}

// java runs a program to its end, does what it asks for, and returns its other lines.
func (c *cluster) java(launcher string, args ...string) (lines []string) {
	c.t.Helper()
	p, err := testjvm.Start(c.ctx, testjvm.Launch{
		Build: buildDir, Dir: c.t.TempDir(), Java: launcher, Args: append([]string{"-XX:TieredStopAtLevel=1", "-Dmaster=" + strings.Join(c.MasterAddresses(), ",")}, args...),
	})
	must(c.t, err)
	defer func() {
		if err := p.Close(); err != nil {
			c.t.Fatalf("%s\n%v", strings.Join(lines, "\n"), err)
		}
	}()
	for line, ok := p.Next(); ok; line, ok = p.Next() {
		if request, ok := strings.CutPrefix(line, "ASK "); ok {
			c.oblige(strings.Fields(request))
			must(c.t, p.Say("done"))
		} else {
			lines = append(lines, line)
		}
	}
	return lines
}

// junit returns how many tests of a class have run, and the lines of those that skipped themselves.
func (c *cluster) junit(launcher, class string, options ...string) (ran int, skipped []string) {
	c.t.Helper()
	lines := c.java(launcher, append(options, "io.varve.hadoop.Runner", class)...)
	ran, err := strconv.Atoi(strings.TrimPrefix(lines[len(lines)-1], "RAN "))
	if must(c.t, err); ran == 0 {
		c.t.Fatalf("%s has no tests", class)
	}
	return ran, slices.DeleteFunc(lines, func(line string) bool { return !strings.HasPrefix(line, "SKIPPED ") })
}

func (c *cluster) oblige(request []string) {
	switch request[0] {
	case "spoil":
		block := c.blocks(request[1])[1]
		must(c.t, os.WriteFile(blockFiles(c.holders(block)[0], block.ID)[0], make([]byte, block.Length), 0o600))
	case "kill":
		c.holders(c.blocks(request[1])[2])[0].Kill()
	case "revive":
		c.revive()
	case "killLeader":
		c.leader().Kill()
	case "pauseLeader":
		must(c.t, c.leader().Pause())
	case "restart":
		c.restart(c.Master)
		time.Sleep(6 * time.Second) // the lease and the grant are to be over
	case "fetched": // Go has the blocks fetched where Java has said
		_, err := c.sdk.ReadFile(c.ctx, request[1], nil)
		must(c.t, err)
		c.awaitCopies(request[1], 1)
		for i, block := range c.blocks(request[1]) {
			if want := strings.Split(request[2], ",")[i]; block.Copies[0].Host != want {
				c.t.Errorf("block %d is at %v, and not on %s", i, block.Copies, want)
			}
		}
	}
}

func TestHadoopContract(t *testing.T) {
	ran, skipped := startForJava(t, 1).junit("", "ContractTest")
	if ran != 264 || len(skipped) != 0 {
		t.Fatalf("%d have run, and docs/hadoop.md says otherwise; of those:\n%s", ran, strings.Join(skipped, "\n"))
	}
}

func TestHadoopClient(t *testing.T) {
	t.Parallel()
	for class, settings := range map[string][]string{
		"StreamTest": nil, "FileSystemTest": nil, "KeysTest": nil,
		"FailureTest": {onDisk, "varve.master.lease.period=4s", "varve.master.grant.lifetime=3s"},
	} {
		t.Run(class, func(t *testing.T) {
			if _, skipped := startForJava(t, 2, settings...).junit("", class); len(skipped) > 0 {
				t.Fatal(skipped)
			}
		})
	}
}

func TestJavaFollowsTheLeader(t *testing.T) {
	teststore.NeedJDK(t)
	c := startQuorum(t, 1)
	must(t, c.sdk.Chown(c.ctx, "/", testjvm.User, ""))
	c.junit("", "FailoverTest")
}

func TestJavaUnderTLS(t *testing.T) {
	teststore.NeedJDK(t)
	c := layOut(t, 1, "alluxio.master.security.impersonation.tester.users=alice")
	dir := c.secure(testjvm.User)
	c.begin()
	must(t, c.sdk.Chown(c.ctx, "/", testjvm.User, ""))
	for _, launcher := range append([]string{""}, strings.Fields(os.Getenv("VARVE_TEST_JAVAS"))...) {
		c.junit(launcher, "SecurityTest", "-Dalluxio.network.tls.enabled=true", "-Dvarve.security.tls.dir="+dir, "-Dstranger="+c.otherAuthority(testjvm.User))
	}
}

// TestGoAndJavaReadEachOther runs on the system's JDKs, and on those in $VARVE_TEST_JAVAS.
func TestGoAndJavaReadEachOther(t *testing.T) {
	c := startForJava(t, 1)
	data := content(1, 2*blockSize+7)
	for _, writeType := range writeTypes {
		c.write("/go/"+string(writeType), data, writeType)
	}
	launchers, _ := filepath.Glob("/usr/lib/jvm/*/bin/java")
	for i := range launchers {
		launchers[i], _ = filepath.EvalSymlinks(launchers[i])
	}
	slices.Sort(launchers)
	if launchers = append(slices.Compact(launchers), strings.Fields(os.Getenv("VARVE_TEST_JAVAS"))...); len(launchers) == 0 {
		launchers = []string{"java"}
	}
	for _, launcher := range launchers {
		c.junit(launcher, "ExchangeTest")
		names := c.names("/java")
		for _, name := range names {
			c.wantFile("/java/"+name, data)
		}
		if must(t, c.sdk.RemoveAll(c.ctx, "/java", &sdk.RemoveOptions{Unchecked: true})); len(names) != 3*len(writeTypes) {
			t.Fatalf("%s has written %v", launcher, names)
		}
	}
	if jar, err := os.Stat(testjvm.ClientJar(buildDir)); err != nil || jar.Size() >= 5_000_000 {
		t.Fatalf("the jar is %v: %v", jar, err)
	}
}

func TestJavaBindingsAloneWriteAndRead(t *testing.T) {
	c := startForJava(t, 1)
	host, port, _ := net.SplitHostPort(c.Master.Address)
	if got := c.java("", "io.varve.example.ThriftExample", host, port); !slices.Equal(got, []string{"/example/hello: Hello from Thrift"}) {
		t.Fatal(got)
	}
	c.wantFile("/example/hello", []byte("Hello from Thrift"))
}
