// Package testcluster runs daemons as real processes on loopback, for tests and
// benchmarks. A Cluster and its daemons belong to one goroutine.
package testcluster

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Options describes a cluster.
type Options struct {
	// Binary is the varve to run.
	Binary string
	// Other, if set, runs in its place.
	Other   *System
	Workers int
	// Masters is one unless it is more.
	Masters int
	// Relayed puts a Relay before each port. It takes Linux, for a second loopback address.
	Relayed bool
	// Properties go to every daemon. Each worker has one tier of 256MB in shared
	// memory, unless they say otherwise; ${tier} in a value is its own folder there.
	Properties map[string]string
}

// A Cluster is masters and their workers.
type Cluster struct {
	// Dir is the work dir, and UFS the root under-store in it.
	Dir, UFS string
	// Master is the first of the Masters.
	Master           *Daemon
	Masters, Workers []*Daemon

	options Options
	memory  string
	closers []io.Closer
}

// New lays out a cluster and starts nothing.
func New(options Options) (c *Cluster, err error) {
	c = &Cluster{options: options}
	if c.Dir, err = os.MkdirTemp("", "varve-test-"); err != nil {
		return nil, err
	}
	c.UFS = filepath.Join(c.Dir, "underFSStorage")
	c.memory, err = os.MkdirTemp(SharedMemory(), "varve-test-")
	for i := 0; i < max(1, options.Masters) && err == nil; i++ {
		_, err = c.AddMaster()
	}
	for i := 0; i < options.Workers && err == nil; i++ {
		err = c.addWorker()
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

func (c *Cluster) newDaemon(command, name string) (d *Daemon, err error) {
	d = &Daemon{
		Tier: filepath.Join(c.memory, name), Failpoints: filepath.Join(c.Dir, name+".failpoints"),
		Binary: c.options.Binary, other: c.options.Other, command: command, log: filepath.Join(c.Dir, name+".log"),
	}
	d.Properties = map[string]string{
		"alluxio.home": c.Dir, "alluxio.site.conf.dir": c.Dir, "alluxio.master.hostname": "127.0.0.1",
		"alluxio.worker.tieredstore.level0.dirs.path": "${tier}", "alluxio.worker.tieredstore.level0.dirs.quota": "256MB",
	}
	if c.options.Relayed {
		for _, role := range []string{"master", "worker"} {
			d.Properties["alluxio."+role+".hostname"], d.Properties["alluxio."+role+".bind.host"] = relayHost, "127.0.0.1"
		}
	}
	maps.Copy(d.Properties, c.options.Properties)
	if d.Address, d.Relay, err = c.newAddress(); err != nil {
		return nil, err
	}
	for _, role := range []string{"master", "worker"} { // both, for a command that runs both
		if d.Properties["alluxio."+role+".web.port"], err = c.ReservePort(); err != nil {
			return nil, err
		}
	}
	d.Pages = "127.0.0.1:" + d.Properties["alluxio."+strings.TrimSuffix(command, "d")+".web.port"]
	return d, os.Mkdir(d.Failpoints, 0o755)
}

func (c *Cluster) newAddress() (string, *Relay, error) {
	port, err := c.ReservePort()
	if err != nil || !c.options.Relayed {
		return net.JoinHostPort("127.0.0.1", port), nil, err
	}
	relay, err := newRelay(port)
	if err == nil {
		c.closers = append(c.closers, relay)
	}
	return net.JoinHostPort(relayHost, port), relay, err
}

func portOf(address string) string { return address[strings.LastIndexByte(address, ':')+1:] }

func (c *Cluster) addWorker() error {
	d, err := c.newDaemon("workerd", fmt.Sprint("worker", len(c.Workers)))
	if err == nil {
		d.Properties["alluxio.master.rpc.port"], d.Properties["alluxio.worker.rpc.port"] = portOf(c.Master.Address), portOf(d.Address)
		c.Workers = append(c.Workers, d)
		c.introduce()
	}
	return err
}

// AddMaster lays out another, which each daemon knows of from its next start.
func (c *Cluster) AddMaster() (*Daemon, error) {
	name := fmt.Sprint("master", len(c.Masters))
	d, err := c.newDaemon("masterd", name)
	if err != nil {
		return nil, err
	}
	d.Properties["alluxio.master.rpc.port"], d.Journal = portOf(d.Address), filepath.Join(c.Dir, "journal")
	if c.Master == nil {
		c.Master = d
	} else {
		d.Journal = filepath.Join(c.Dir, name+".journal")
		d.Properties["alluxio.master.journal.folder"] = d.Journal
	}
	c.Masters = append(c.Masters, d)
	d.JournalAddress, d.JournalRelay, err = c.newAddress()
	c.introduce()
	return d, err
}

func (c *Cluster) introduce() {
	if len(c.Masters) == 1 {
		return
	}
	var journals []string
	for _, d := range c.Masters {
		journals = append(journals, d.JournalAddress)
		d.Properties["alluxio.master.embedded.journal.port"] = portOf(d.JournalAddress)
	}
	for _, d := range c.Daemons() {
		d.Properties["alluxio.master.embedded.journal.addresses"] = strings.Join(journals, ",")
		maps.Copy(d.Properties, c.ClientProperties())
	}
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
		c.closers = append(c.closers, claim)
		if probe, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			return port, probe.Close()
		}
	}
	return "", errors.New("found no free port")
}

// Daemons returns the masters and then the workers.
func (c *Cluster) Daemons() []*Daemon { return slices.Concat(c.Masters, c.Workers) }

// Start starts every daemon, and returns when all serve.
func (c *Cluster) Start() error {
	for _, d := range c.Daemons() {
		if err := d.Start(); err != nil {
			return err
		}
	}
	return nil
}

// MasterAddresses are those for clients.
func (c *Cluster) MasterAddresses() (addresses []string) {
	for _, d := range c.Masters {
		addresses = append(addresses, d.Address)
	}
	return addresses
}

// ClientProperties returns what a client needs to reach the cluster.
func (c *Cluster) ClientProperties() map[string]string {
	all := map[string]string{"alluxio.master.rpc.addresses": strings.Join(c.MasterAddresses(), ",")}
	if c.Master.Properties[tlsKey] != "" {
		all[tlsKey], all[tlsDirKey] = "true", c.Master.Properties[tlsDirKey]
	}
	return all
}

const tlsKey, tlsDirKey = "alluxio.network.tls.enabled", "varve.security.tls.dir"

// Secure turns on TLS, before the start, with certificates for this process's user and others.
// It returns their folder.
func (c *Cluster) Secure(users ...string) (string, error) {
	dir := filepath.Join(c.Dir, "certs")
	for _, d := range c.Daemons() {
		d.Properties[tlsKey], d.Properties[tlsDirKey] = "true", dir
	}
	_, err := c.Master.Run("certs", "init")
	for _, user := range users {
		if err == nil {
			_, err = c.Master.Run("certs", "user", user)
		}
	}
	return dir, err
}

// Close kills the daemons and deletes their files.
func (c *Cluster) Close() error {
	for _, d := range c.Daemons() {
		d.Kill()
	}
	failures := []error{os.RemoveAll(c.Dir), os.RemoveAll(c.memory)}
	for _, closer := range c.closers {
		failures = append(failures, closer.Close())
	}
	return errors.Join(failures...)
}
