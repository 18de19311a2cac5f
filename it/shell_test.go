package it

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/varvefs/varve/internal/testcluster"
)

// TestShell runs the scripts in testdata. Each has a site file of its own, and
// starts its daemons as a user would.
func TestShell(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir:   "testdata",
		Setup: setUpScript,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits <code> <program> <args>... runs a program that must fail in a certain way.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				err := ts.Exec(args[1], args[2:]...)
				if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
					ts.Fatalf("got %v, want exit code %s", err, args[0])
				}
			},
			// until <pattern> <program> <args>... runs a program until its output matches,
			// or with ! until it does not.
			"until": func(ts *testscript.TestScript, not bool, args []string) {
				pattern := regexp.MustCompile("(?m)" + args[0])
				for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
					if _ = ts.Exec(args[1], args[2:]...); pattern.MatchString(ts.ReadFile("stdout")) != not {
						return
					}
					if time.Now().After(deadline) {
						ts.Fatalf("waited in vain")
					}
				}
			},
			// moreWorkers starts three more, of which $WORKER is the last.
			"moreWorkers": func(ts *testscript.TestScript, _ bool, _ []string) {
				for _, worker := range ts.Value(clusterKey{}).(*testcluster.Cluster).Workers[1:] {
					ts.Check(worker.Start())
					ts.Setenv("WORKER", worker.Address)
				}
			},
		},
	})
}

type clusterKey struct{}

func setUpScript(env *testscript.Env) error {
	ports, err := testcluster.New(testcluster.Options{Binary: binary, Workers: 4})
	if err != nil {
		return err
	}
	env.Defer(func() { _ = ports.Close() })
	env.Values[clusterKey{}] = ports
	home, worker := filepath.Join(env.WorkDir, "home"), ports.Workers[0]
	site := fmt.Sprintf("alluxio.master.rpc.port=%s\nalluxio.worker.rpc.port=%s\nalluxio.worker.tieredstore.level0.dirs.path=%s\nalluxio.worker.memory.size=64MB\n",
		worker.Properties["alluxio.master.rpc.port"], worker.Properties["alluxio.worker.rpc.port"], worker.Tier)
	for _, key := range []string{"alluxio.master.web.port", "alluxio.worker.web.port"} {
		site += key + "=" + ports.Master.Properties[key] + "\n"
	}
	env.Setenv("PATH", filepath.Dir(binary)+string(os.PathListSeparator)+env.Getenv("PATH"))
	env.Setenv("VARVE", binary)
	env.Setenv("GORACE", os.Getenv("GORACE"))
	env.Setenv("ALLUXIO_HOME", home)
	env.Setenv("UFS", filepath.Join(home, "underFSStorage"))
	env.Setenv("PORT", worker.Properties["alluxio.master.rpc.port"])
	env.Defer(func() {
		stop := exec.Command(binary, "stop", "local")
		stop.Env = append(testcluster.Environ(), "ALLUXIO_HOME="+home)
		if out, err := stop.CombinedOutput(); err != nil {
			env.T().Log(string(out))
		}
	})
	return errors.Join(os.MkdirAll(home+"/conf", 0o755), os.WriteFile(home+"/conf/alluxio-site.properties", []byte(site), 0o644))
}
