// Package testcluster runs daemons as real processes on loopback, for tests and
// benchmarks. A Cluster and its daemons belong to one goroutine.
package testcluster

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
)

// Options describes a cluster.
type Options struct {
	// Binary is the varve to run.
	Binary  string
	Workers int
	// Properties go to every daemon. Each worker has one tier of 256MB in shared
	// memory, unless they say otherwise; ${tier} in a value is its own folder there.
	Properties map[string]string
}

// A Cluster is a master and its workers.
type Cluster struct {
	// Dir is the work dir, and UFS the root under-store in it.
	Dir, UFS string
	Master   *Daemon
	Workers  []*Daemon

	options Options
	memory  string
	ports   []net.PacketConn
}

// New lays out a cluster and starts nothing.
func New(options Options) (c *Cluster, err error) {
	c = &Cluster{options: options}
	if c.Dir, err = os.MkdirTemp("", "varve-test-"); err != nil {
		return nil, err
	}
	c.UFS = filepath.Join(c.Dir, "underFSStorage")
	if c.memory, err = os.MkdirTemp(SharedMemory(), "varve-test-"); err == nil {
		c.Master, err = c.newDaemon("masterd", "master")
	}
	for i := 0; i < options.Workers && err == nil; i++ {
		var worker *Daemon
		if worker, err = c.newDaemon("workerd", fmt.Sprint("worker", i)); err == nil {
			c.Workers = append(c.Workers, worker)
		}
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// SharedMemory returns a folder in RAM, or failing that the temporary one.
func SharedMemory() string {
	if _, err := os.Stat("/dev/shm"); err == nil {
		return "/dev/shm"
	}
	return os.TempDir()
}

func (c *Cluster) newDaemon(command, name string) (*Daemon, error) {
	port, err := c.ReservePort()
	if err != nil {
		return nil, err
	}
	d := &Daemon{
		Address: net.JoinHostPort("127.0.0.1", port), Tier: filepath.Join(c.memory, name), Failpoints: filepath.Join(c.Dir, name+".failpoints"),
		Binary: c.options.Binary, command: command, log: filepath.Join(c.Dir, name+".log"),
	}
	d.Properties = map[string]string{
		"alluxio.home": c.Dir, "alluxio.site.conf.dir": c.Dir, "alluxio.master.hostname": "127.0.0.1",
		"alluxio.master.rpc.port": port,
	}
	if c.Master != nil {
		maps.Copy(d.Properties, map[string]string{
			"alluxio.master.rpc.port": c.Master.Properties["alluxio.master.rpc.port"], "alluxio.worker.rpc.port": port,
		})
	}
	d.Properties["alluxio.worker.tieredstore.level0.dirs.path"] = "${tier}"
	d.Properties["alluxio.worker.tieredstore.level0.dirs.quota"] = "256MB"
	maps.Copy(d.Properties, c.options.Properties)
	return d, os.Mkdir(d.Failpoints, 0o755)
}

// ReservePort returns a port that stays free while its daemon is down. It lies
// below those that the kernel hands out, and other clusters keep off it because
// this one holds the UDP port of the same number.
func (c *Cluster) ReservePort() (string, error) {
	for range 1000 {
		port := strconv.Itoa(20000 + rand.IntN(9000))
		claim, err := net.ListenPacket("udp", "127.0.0.1:"+port)
		if err != nil {
			continue
		}
		c.ports = append(c.ports, claim)
		if probe, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			return port, probe.Close()
		}
	}
	return "", errors.New("found no free port")
}

// Daemons returns the master and then the workers.
func (c *Cluster) Daemons() []*Daemon { return append([]*Daemon{c.Master}, c.Workers...) }

// Start starts every daemon, and returns when all serve.
func (c *Cluster) Start() error {
	for _, d := range c.Daemons() {
		if err := d.Start(); err != nil {
			return err
		}
	}
	return nil
}

// ClientProperties returns what a client needs to reach the cluster.
func (c *Cluster) ClientProperties() map[string]string {
	return map[string]string{"alluxio.master.rpc.addresses": c.Master.Address}
}

// Close kills the daemons and deletes their files.
func (c *Cluster) Close() error {
	for _, d := range c.Daemons() {
		if d != nil {
			d.Kill()
		}
	}
	failures := []error{os.RemoveAll(c.Dir), os.RemoveAll(c.memory)}
	for _, port := range c.ports {
		failures = append(failures, port.Close())
	}
	return errors.Join(failures...)
}
