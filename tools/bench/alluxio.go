package main

import (
	"context"
	"errors"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/testjvm"
)

// alluxioSafety keeps Alluxio on loopback. Its update check would ask cloud metadata
// services where it runs, and then call its vendor.
var alluxioSafety = map[string]string{
	"alluxio.master.update.check.enabled": "false",
	"alluxio.master.bind.host":            "127.0.0.1", "alluxio.master.web.bind.host": "127.0.0.1",
	"alluxio.worker.bind.host": "127.0.0.1", "alluxio.worker.web.bind.host": "127.0.0.1",
	"alluxio.worker.hostname": "127.0.0.1", "alluxio.user.hostname": "127.0.0.1",
	"alluxio.job.master.hostname": "127.0.0.1",
}

// alluxioTuning is the fastest that is known, short of giving up the journal's syncs.
var alluxioTuning = map[string]string{
	"alluxio.master.metastore":                     "HEAP",
	"alluxio.master.worker.connect.wait.time":      "0s",
	"alluxio.user.update.file.accesstime.disabled": "true",
	"alluxio.user.metrics.collection.enabled":      "false",
}

// The daemons log little but that they have started.
const alluxioLogging = `log4j.rootLogger=WARN,console
log4j.logger.alluxio.master.AlluxioMasterProcess=INFO
log4j.logger.alluxio.worker.AlluxioWorkerProcess=INFO
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.Target=System.err
log4j.appender.console.layout=org.apache.log4j.TTCCLayout
`

var alluxioClasses = map[string]string{
	"masterd": "alluxio.master.AlluxioMaster", "workerd": "alluxio.worker.AlluxioWorker",
	"format": "alluxio.cli.Format", "fs": "alluxio.cli.fs.FileSystemShell",
}

func alluxioFlags() []string {
	flags := []string{"-Djava.net.preferIPv4Stack=true"}
	for _, name := range []string{"java.io", "java.lang", "java.nio", "java.security", "java.util", "jdk.internal.ref", "sun.nio.ch"} {
		flags = append(flags, "--add-opens=java.base/"+name+"=ALL-UNNAMED")
	}
	return flags
}

// peerJars is a class path of some jars that "make bench-peer" has fetched.
func peerJars(folder string) (string, error) {
	dir, err := filepath.Abs(filepath.Join(buildDir, "peer", folder))
	if err == nil {
		_, err = os.Stat(dir)
	}
	return filepath.Join(dir, "*"), err
}

// newAlluxio lays out a cluster of Alluxio as Varve's are, and formats it.
func newAlluxio(ctx context.Context, o options, masters int, extra map[string]string) (*contender, error) {
	servers, serversErr := peerJars("servers")
	client, clientErr := peerJars("client")
	if err := errors.Join(serversErr, clientErr); err != nil {
		return nil, err
	}
	c := &contender{launch: testjvm.Launch{Client: client, Args: alluxioFlags()}, settings: maps.Clone(alluxioSafety)}
	maps.Copy(c.settings, alluxioTuning)
	maps.Copy(c.settings, extra)
	c.settings["alluxio.security.login.impersonation.username"] = "_NONE_" // the JVM's user is made up
	command := func(args, flags []string) *exec.Cmd {
		flags = append(flags, "-cp", servers, "-Dlog4j.configuration=file:"+filepath.Join(c.cluster.Dir, "log4j.properties"))
		if args[0] == "fs" {
			flags = append(flags, "-XX:TieredStopAtLevel=1") // which starts sooner
		}
		return exec.Command("java", slices.Concat(alluxioFlags(), flags, []string{alluxioClasses[args[0]]}, args[1:])...)
	}
	layout := testcluster.Options{Masters: masters, Workers: 1, Properties: c.settings, Other: &testcluster.System{Command: command, Serving: "started."}}
	var err error
	if c.rig, err = newRigOf(ctx, o, layout, duelQuota); err != nil {
		return nil, err
	}
	if err := formatAlluxio(c.cluster); err != nil {
		return nil, errors.Join(err, c.close())
	}
	return c, nil
}

func formatAlluxio(c *testcluster.Cluster) error {
	err := os.WriteFile(filepath.Join(c.Dir, "log4j.properties"), []byte(alluxioLogging), 0o644)
	for _, dir := range []string{c.UFS, c.Workers[0].Tier, c.Dir + "/lib", c.Dir + "/webui/master/build", c.Dir + "/webui/worker/build"} {
		err = errors.Join(err, os.MkdirAll(dir, 0o755))
	}
	for _, master := range c.Masters {
		if err == nil {
			master.Properties["alluxio.master.embedded.journal.port"] = master.JournalAddress[len("127.0.0.1:"):]
			_, err = master.Run("format", "master")
		}
	}
	return err
}
