package it

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/varvefs/varve/internal/testcluster"
)

const sshd = "/usr/sbin/sshd"

// serveSSH makes each loopback address a host with a home and a site file of its own. It
// returns a folder with an ssh that knows only those hosts.
func (c *cluster) serveSSH(sites map[string]string) (bin string) {
	if _, err := os.Stat(sshd); err != nil && os.Getenv("CI") == "" {
		c.t.Skip("there is no sshd")
	}
	dir := c.Dir + "/ssh"
	port, portErr := c.ReservePort()
	ssh, sshErr := exec.LookPath("ssh")
	must(c.t, portErr, sshErr, os.MkdirAll(dir, 0o700), exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", dir+"/key").Run())
	if os.Geteuid() == 0 {
		must(c.t, os.MkdirAll("/run/sshd", 0o755))
	}
	key, err := os.ReadFile(dir + "/key.pub")
	must(c.t, err, os.WriteFile(dir+"/known", append([]byte("* "), key...), 0o600), os.WriteFile(dir+"/ssh", fmt.Appendf(nil,
		"#!/bin/sh\nexec %s -F /dev/null -p %s -i %s/key -o IdentityAgent=none -o UserKnownHostsFile=%[3]s/known \"$@\"\n", ssh, port, dir), 0o755))
	for host, site := range sites {
		home := filepath.Join(c.Dir, host)
		must(c.t, os.MkdirAll(home+"/conf", 0o755), os.WriteFile(home+"/conf/alluxio-site.properties", []byte(site), 0o644))
		server := exec.Command(sshd, "-D", "-f", "/dev/null", "-h", dir+"/key", "-p", port, "-oListenAddress="+host, "-oPidFile=none", "-oStrictModes=no",
			"-oAuthorizedKeysFile="+dir+"/key.pub", "-oPasswordAuthentication=no", "-oSetEnv=ALLUXIO_HOME="+home+" GORACE=atexit_sleep_ms=0")
		testcluster.DieWithParent(server)
		c.background(server)
		c.t.Cleanup(func() { _, _ = (&testcluster.Daemon{Binary: binary}).Run("stop", "local", "-Dalluxio.home="+home) })
		c.eventually("sshd listens", func() error {
			conn, err := net.Dial("tcp", net.JoinHostPort(host, port))
			if err != nil {
				return err
			}
			return conn.Close()
		})
	}
	return dir
}

func TestAllDaemonsStartAndStopOverSSH(t *testing.T) {
	c := layOut(t, 2)
	sites := map[string]string{}
	for i, host := range []string{"127.0.0.2", "127.0.0.3"} {
		for key, value := range c.Workers[i].Properties {
			if strings.HasPrefix(key, "alluxio.master.") || strings.HasPrefix(key, "alluxio.worker.") {
				sites[host] += key + "=" + strings.ReplaceAll(value, "${tier}", c.Workers[i].Tier) + "\n"
			}
		}
	}
	bin, home := c.serveSSH(sites), filepath.Join(c.Dir, "127.0.0.2")
	// The hosts' shells must leave this as it is.
	root := filepath.Join(c.Dir, `it's "a" root; *`)
	varve := func(args ...string) string {
		cmd := exec.Command(binary, append(args, "-Dalluxio.master.mount.table.root.ufs="+root)...)
		cmd.Env = append(testcluster.Environ(), "ALLUXIO_HOME="+home, "PATH="+bin)
		out, err := cmd.CombinedOutput()
		return fmt.Sprintf("%s\nerror: %v", out, err)
	}
	const fine = "error: <nil>"
	wantWords(t, varve("start", "all"), "conf/masters must list", "exit status 1")
	must(t, os.WriteFile(home+"/conf/masters", []byte("127.0.0.2\n"), 0o644), os.WriteFile(home+"/conf/workers", []byte("# two\r\n127.0.0.2\r\n127.0.0.3\r\n"), 0o644))
	wantWords(t, varve("validateEnv", "all", "worker.rpc"), "127.0.0.3: Validating worker.rpc.port.available", fine)
	wantWords(t, varve("start", "all", "NoMount"), "127.0.0.2: Started master", "127.0.0.2: Started worker", "127.0.0.3: Started worker", fine)
	wantWords(t, varve("fsadmin", "report"), "Live Workers: 2")
	wantWords(t, varve("fs", "touch", "/file", "-Dalluxio.user.file.writetype.default=THROUGH"), fine)
	_, err := os.Stat(root + "/file")
	must(t, err)

	wantWords(t, varve("start", "workers"), "already running", "exit status 1")
	wantWords(t, varve("start", "restart_workers"), "127.0.0.3: worker is running", fine)
	wantWords(t, varve("start", "all", "--restart"), "127.0.0.3: Stopped worker", "127.0.0.2: Started master", fine)

	// No sshd listens at the third, which keeps no other from stopping.
	must(t, os.WriteFile(home+"/conf/workers", []byte("127.0.0.2 127.0.0.3 127.0.0.4\n"), 0o644))
	wantWords(t, varve("stop", "all"), "127.0.0.3: Stopped worker", "127.0.0.2: Stopped master", "failed on 127.0.0.4", "exit status 1")
}
