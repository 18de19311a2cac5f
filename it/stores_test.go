package it

import (
	"maps"
	"sync"
	"testing"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
)

const (
	onLocal = "local"
	onS3    = "S3"
	onHDFS  = "HDFS"

	withThreeMasters = "three masters"
	withTLS          = "TLS"
)

// The tests share one server of each kind, which starts when it is first needed.
var (
	s3Server   = shared(teststore.StartS3)
	hdfsServer = shared(func() (*teststore.HDFS, error) { return teststore.StartHDFS(teststore.Plain) })
	servers    sync.Map
)

func shared[T interface{ Close() error }](start func() (T, error)) func() (T, error) {
	return sync.OnceValues(func() (T, error) {
		server, err := start()
		if err == nil {
			servers.Store(server, server.Close)
		}
		return server, err
	})
}

func stopServers() {
	for _, stop := range servers.Range {
		_ = stop.(func() error)() // what is left is in a temporary folder
	}
}

func (c *cluster) newBucket() *teststore.Bucket {
	server, err := s3Server()
	must(c.t, err)
	bucket, err := server.NewBucket()
	must(c.t, err)
	c.buckets = append(c.buckets, bucket)
	return bucket
}

func (c *cluster) newHDFSDir() *teststore.Dir {
	teststore.NeedJDK(c.t)
	server, err := hdfsServer()
	must(c.t, err)
	dir, err := server.NewDir()
	must(c.t, err)
	return dir
}

// startOn is start for a cluster of the given kind. Any other name gives a plain one.
func startOn(t *testing.T, kind string, workers int, settings ...string) *cluster {
	t.Helper()
	if kind == withThreeMasters {
		return startQuorum(t, workers, settings...)
	}
	c := layOut(t, workers, settings...)
	switch kind {
	case withTLS:
		c.secure()
	case onS3:
		c.setRoot(c.newBucket())
	case onHDFS:
		c.setRoot(c.newHDFSDir())
	}
	c.begin()
	return c
}

// setRoot tells only the masters, from which the workers must learn it.
func (c *cluster) setRoot(root teststore.Store) {
	c.under = root
	for _, d := range c.Masters {
		d.Properties["alluxio.master.mount.table.root.ufs"] = root.URI()
		for key, value := range root.Options() {
			d.Properties["alluxio.master.mount.table.root.option."+key] = value
		}
	}
}

// onEachStore runs a test on a cluster of one worker for each kind of root.
func onEachStore(t *testing.T, test func(*testing.T, *cluster), settings ...string) {
	t.Parallel()
	for _, kind := range []string{onLocal, onS3, onHDFS} {
		t.Run(kind, func(t *testing.T) { test(t, startOn(t, kind, 1, settings...)) })
	}
}

// mount adds settings to the store's own options.
func (c *cluster) mount(path string, under teststore.Store, settings ...string) {
	c.t.Helper()
	warnings, err := c.sdk.Mount(c.ctx, path, under.URI(), optionsOf(under, settings...))
	if must(c.t, err); len(warnings) > 0 {
		c.t.Fatal(warnings)
	}
}

func optionsOf(under teststore.Store, settings ...string) *sdk.MountOptions {
	options := under.Options()
	maps.Copy(options, properties(settings))
	return &sdk.MountOptions{Properties: options}
}

// startWithBucket starts a cluster that has a bucket at /s3.
func startWithBucket(t *testing.T, workers int, settings ...string) (*cluster, *teststore.Bucket) {
	c := start(t, workers, settings...)
	bucket := c.newBucket()
	c.mount("/s3", bucket)
	return c, bucket
}
