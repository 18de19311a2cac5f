package teststore

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/colinmarc/hdfs/v2"
	"github.com/colinmarc/hdfs/v2/hadoopconf"

	krb "github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/keytab"
)

// The kinds of cluster.
const (
	Plain    = "plain"
	HA       = "ha"
	Kerberos = "kerberos"
)

// HDFS is a running MiniDFSCluster. It is safe for concurrent use.
type HDFS struct {
	server
	// Namenode is the address of the one that is active at first.
	Namenode  string
	Superuser string
	kind      string
	commands  io.Writer
	answers   *bufio.Scanner

	mu     sync.Mutex // also because a client's caches have no lock
	client *hdfs.Client
	dirs   int
}

// StartHDFS starts a cluster of one datanode, whose superuser is this process's
// user, or with Kerberos hdfs/localhost.
func StartHDFS(kind string) (_ *HDFS, err error) {
	classes, err := built("build/minidfs")
	if err != nil {
		return nil, err
	}
	h := &HDFS{kind: kind}
	if h.dir, err = os.MkdirTemp("", "varve-hdfs-"); err != nil {
		return nil, err
	}
	cmd := exec.Command("java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx512m", "-Djava.net.preferIPv4Stack=true", "-Djava.io.tmpdir="+h.dir,
		"-cp", classes+"/classes:"+classes+"/dependency/*", "MiniDfs", h.dir, kind)
	cmd.Dir = h.dir
	var answers io.Reader
	if h.commands, err = cmd.StdinPipe(); err == nil {
		answers, err = cmd.StdoutPipe()
	}
	if err == nil {
		h.answers, err = bufio.NewScanner(answers), h.start(cmd)
	}
	if err == nil {
		h.Namenode, err = h.await("ready ")
	}
	if err == nil {
		err = h.connect()
	}
	if err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

// await returns the rest of the next line that starts in a certain way.
func (h *HDFS) await(start string) (string, error) {
	defer time.AfterFunc(patience, func() { _ = h.process.Process.Kill() }).Stop()
	for h.answers.Scan() {
		if rest, ok := strings.CutPrefix(h.answers.Text(), start); ok {
			return rest, nil
		}
	}
	return "", fmt.Errorf("HDFS ended before it said %q:\n%s", start, h.log())
}

func (h *HDFS) connect() error {
	conf, err := hadoopconf.Load(h.dir)
	if err != nil {
		return err
	}
	options := hdfs.ClientOptionsFromConf(conf)
	options.Addresses, options.NamenodeReadTimeout = []string{h.Namenode}, patience
	if h.kind == HA {
		options.Addresses = conf.NamenodesForNameservice("ns1")
	}
	account, err := user.Current()
	if err != nil {
		return err
	}
	if options.User, h.Superuser = account.Username, account.Username; h.kind == Kerberos {
		keys, keysErr := keytab.Load(filepath.Join(h.dir, "hdfs.keytab"))
		realms, realmsErr := config.Load(filepath.Join(h.dir, "krb5.conf"))
		if err := errors.Join(keysErr, realmsErr); err != nil {
			return err
		}
		options.KerberosClient = krb.NewWithKeytab("hdfs/localhost", realms.LibDefaults.DefaultRealm, keys, realms)
	}
	h.client, err = hdfs.NewClient(options)
	return err
}

// Failover stops the active namenode of an HA cluster, and activates the other.
func (h *HDFS) Failover() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	_ = h.client.Close() // it would keep away from both namenodes for a while
	return errors.Join(h.order("failover"), h.connect())
}

// Lag keeps the namenode from hearing of new blocks for two seconds.
func (h *HDFS) Lag() error { return h.order("lag") }

func (h *HDFS) order(command string) error {
	_, err := io.WriteString(h.commands, command+"\n")
	if err == nil {
		_, err = h.await("done")
	}
	return err
}

// Close kills the cluster and deletes its data.
func (h *HDFS) Close() error {
	if h.client != nil {
		_ = h.client.Close() // the namenode is about to go
	}
	return h.server.Close()
}

// A Dir is a Store in HDFS.
type Dir struct {
	*HDFS
	Root string
}

// NewDir makes a directory.
func (h *HDFS) NewDir() (*Dir, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.dirs++
	d := &Dir{h, fmt.Sprint("/data/", h.dirs)}
	return d, h.client.MkdirAll(d.Root, 0o755)
}

// URI implements Store, as do the methods below.
func (d *Dir) URI() string {
	if d.kind == HA {
		return "hdfs://ns1" + d.Root
	}
	return "hdfs://" + d.Namenode + d.Root
}

// Options name the cluster's own files, so that none of the machine's is read.
func (d *Dir) Options() map[string]string {
	options := map[string]string{"alluxio.underfs.hdfs.configuration": filepath.Join(d.dir, "hdfs-site.xml")}
	if d.kind == Kerberos {
		options["varve.underfs.hdfs.krb5.conf"] = filepath.Join(d.dir, "krb5.conf")
		for _, daemon := range []string{"master", "worker"} {
			options["alluxio."+daemon+".principal"], options["alluxio."+daemon+".keytab.file"] = "hdfs/localhost", filepath.Join(d.dir, "hdfs.keytab")
		}
	}
	return options
}

// Do gives the superuser's client to a function.
func (d *Dir) Do(do func(*hdfs.Client) error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return do(d.client)
}

// Put deletes and creates.
func (d *Dir) Put(name string, data []byte) error {
	return d.Do(func(c *hdfs.Client) error {
		if err := errors.Join(c.RemoveAll(d.Root+name), c.MkdirAll(path.Dir(d.Root+name), 0o755)); err != nil {
			return err
		}
		file, err := c.Create(d.Root + name)
		if err == nil && len(data) > 0 {
			_, err = file.Write(data)
		}
		if err != nil {
			return err
		}
		for deadline := time.Now().Add(patience); ; time.Sleep(2 * time.Millisecond) {
			if err := file.Close(); !hdfs.IsErrReplicating(err) || time.Now().After(deadline) {
				return err
			}
		}
	})
}

// Get reads a file.
func (d *Dir) Get(name string) (data []byte, err error) {
	err = d.Do(func(c *hdfs.Client) (err error) {
		data, err = c.ReadFile(d.Root + name)
		return err
	})
	return data, err
}

// Has asks the namenode.
func (d *Dir) Has(name string) (bool, error) {
	err := d.Do(func(c *hdfs.Client) error {
		_, err := c.Stat(d.Root + name)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// Delete removes a tree.
func (d *Dir) Delete(name string) error {
	return d.Do(func(c *hdfs.Client) error { return c.RemoveAll(d.Root + name) })
}

// Staged lists the staging directory.
func (d *Dir) Staged() (names []string, err error) {
	err = d.Do(func(c *hdfs.Client) error {
		found, err := c.ReadDir(d.Root + staging)
		for _, info := range found {
			names = append(names, info.Name())
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return names, err
}

// NeedJDK skips a test if make has found no JDK or no Maven, and has said so.
func NeedJDK(t interface{ Skip(...any) }) {
	if os.Getenv("VARVE_NO_JDK") != "" {
		t.Skip("there is no JDK or no Maven")
	}
}
