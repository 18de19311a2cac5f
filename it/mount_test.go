package it

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

func (c *cluster) wantNames(dir string, want ...string) {
	c.t.Helper()
	if got := c.names(dir); !slices.Equal(got, want) {
		c.t.Fatalf("%s has %q, want %q", dir, got, want)
	}
}

func (c *cluster) wantIn(under teststore.Store, path, want string) {
	c.t.Helper()
	got, err := under.Get(path)
	must(c.t, err)
	same(c.t, path+" in the UFS", got, []byte(want))
}

func TestNestedMountsOutlastARestart(t *testing.T) {
	c := start(t, 1)
	bucket, dir, folder := c.newBucket(), c.newHDFSDir(), teststore.Local(t.TempDir())
	must(t, bucket.Put("/data/a", []byte("s3")), dir.Put("/a", []byte("hdfs")), folder.Put("/a", []byte("local")), c.sdk.Mkdir(c.ctx, "/mnt", nil))
	c.mount("/mnt/s3", bucket)
	c.mount("/mnt/s3/data/hdfs", dir)
	c.mount("/mnt/s3/data/hdfs/local", folder)
	must(t, c.sdk.Rename(c.ctx, "/mnt", "/m"))
	c.restart(c.Master)

	c.wantNames("/m/s3/data", "a", "hdfs")
	for path, under := range map[string]teststore.Store{"/m/s3": bucket, "/m/s3/data/hdfs": dir, "/m/s3/data/hdfs/local": folder} {
		c.write(path+"/new/file", []byte(path), sdk.AsyncThrough)
		c.awaitState(path+"/new/file", api.Persistence_PERSISTED)
		c.wantIn(under, "/new/file", path)
	}
	c.wantNotInUFS("/m")
	c.wantFile("/m/s3/data/a", []byte("s3"))
	c.wantFile("/m/s3/data/hdfs/a", []byte("hdfs"))
	c.wantFile("/m/s3/data/hdfs/local/a", []byte("local"))

	wantError(t, c.sdk.Rename(c.ctx, "/m/s3/data/a", "/m/a"), fs.ErrInvalid, "another mount")
	wantError(t, c.sdk.Rename(c.ctx, "/m/s3", "/m/t"), fs.ErrInvalid, "mount point")
	wantError(t, c.sdk.RemoveAll(c.ctx, "/m/s3", nil), fs.ErrInvalid, "unmount it")
	wantError(t, c.sdk.RemoveAll(c.ctx, "/m", &sdk.RemoveOptions{Unchecked: true}), sdk.ErrNotEmpty, "unmount it")
	wantError(t, c.sdk.Unmount(c.ctx, "/m/s3"), sdk.ErrNotEmpty, "/m/s3/data/hdfs")
	wantError(t, c.sdk.Unmount(c.ctx, "/m"), fs.ErrInvalid, "not a mount point")

	// Guarantee 5.
	c.write("/m/s3/data/hdfs/local/deep/only", []byte("copy"), sdk.MustCache)
	wantError(t, c.sdk.Unmount(c.ctx, "/m/s3/data/hdfs/local"), sdk.ErrNotEmpty, "deep/only is not in the under-store")
	must(t, c.sdk.Remove(c.ctx, "/m/s3/data/hdfs/local/deep/only", nil))
	must(t, c.sdk.Unmount(c.ctx, "/m/s3/data/hdfs/local"), c.sdk.Unmount(c.ctx, "/m/s3/data/hdfs"), c.sdk.Unmount(c.ctx, "/m/s3"))
	c.awaitUsedExactly(0)
	c.wantIn(bucket, "/data/a", "s3")
	if mounts, err := c.sdk.Mounts(c.ctx); err != nil || len(mounts) != 1 {
		t.Fatal(mounts, err)
	}
}

// Guarantee 12 too.
func TestWrongMountSaysWhatIsWrong(t *testing.T) {
	c, bucket := startWithBucket(t, 0)
	dir := c.newHDFSDir()
	must(t, bucket.Put("/below/file", nil))
	c.putInUFS("/taken", nil)
	other := c.newBucket()
	for want, test := range map[string]struct {
		path, uri string
		options   *sdk.MountOptions
	}{
		"the bucket typo does not exist":    {"/new", "s3://typo", optionsOf(other)},
		"rejects the secret key":            {"/new", other.URI(), optionsOf(other, "s3a.secretKey="+teststore.SecretKey+"x")},
		"does not know the access key":      {"/new", other.URI(), optionsOf(other, "s3a.accessKeyId=UNKNOWN")},
		"cannot talk to http://127.0.0.1:1": {"/new", other.URI(), optionsOf(other, "alluxio.underfs.s3.endpoint=127.0.0.1:1")},
		"nearest is s3a.secretKey":          {"/new", other.URI(), optionsOf(other, "s3a.secretKy="+teststore.SecretKey)},
		"is neither true nor false":         {"/new", other.URI(), optionsOf(other, "alluxio.underfs.s3.disable.dns.buckets=yes")},
		"holds a user or a credential":      {"/new", "s3://key:" + teststore.SecretKey + "@bucket", optionsOf(other)},
		"mounted at /s3":                    {"/new", bucket.URI() + "/below", optionsOf(bucket)},
		"a mount needs a new name":          {"/taken", other.URI(), optionsOf(other)},
		"/no does not exist":                {"/no/parent", other.URI(), optionsOf(other)},
		"typo: file does not exist":         {"/new", dir.URI() + "/typo", optionsOf(dir)},
		"connection refused":                {"/new", "hdfs://127.0.0.1:1/", optionsOf(dir)},
		"no such file or directory":         {"/new", c.Dir + "/typo", nil},
		"overlaps":                          {"/new", c.Dir, nil},
	} {
		if _, err := c.sdk.Mount(c.ctx, test.path, test.uri, test.options); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), teststore.SecretKey) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	guest := c.connect("alluxio.security.login.username=guest")
	_, err := guest.Mount(c.ctx, "/new", other.URI(), optionsOf(other))
	_, updateErr := guest.UpdateMount(c.ctx, "/s3", optionsOf(bucket))
	for _, err := range []error{err, updateErr, guest.Unmount(c.ctx, "/s3")} {
		wantError(t, err, fs.ErrPermission, "superuser")
	}
	mounts, err := guest.Mounts(c.ctx)
	if shown := fmt.Sprint(mounts); err != nil || len(mounts) != 2 || strings.Contains(shown, teststore.SecretKey) || strings.Contains(shown, teststore.AccessKey) {
		t.Fatal(mounts, err)
	}
	_, err = c.admin.Fleet().GetMount(c.ctx, &api.GetMountRequest{MountID: mounts[1].ID})
	wantError(t, err, fs.ErrPermission, "for daemons")
}

func TestReadOnlySharedAndUpdated(t *testing.T) {
	c := start(t, 1)
	bucket := c.newBucket()
	must(t, bucket.Put("/dir/file", []byte("data")), bucket.Put("/cold", []byte("cold")))
	options := optionsOf(bucket)
	options.ReadOnly, options.Shared = true, true
	_, err := c.sdk.Mount(c.ctx, "/s3", bucket.URI(), options)
	must(t, err)
	bucket.Set(teststore.Rules{Intercept: func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			t.Errorf("a read-only mount got %s %s", r.Method, r.URL)
		}
		return false
	}})
	c.with("alluxio.security.login.username=guest").wantFile("/s3/dir/file", []byte("data"))
	for _, err := range []error{
		c.sdk.WriteFile(c.ctx, "/s3/new", nil, &sdk.CreateOptions{WriteType: sdk.MustCache}), c.sdk.WriteFile(c.ctx, "/s3/dir/file", nil, &sdk.CreateOptions{Overwrite: true}),
		c.sdk.Mkdir(c.ctx, "/s3/new", nil), c.sdk.Rename(c.ctx, "/s3/dir", "/s3/new"), c.sdk.RemoveAll(c.ctx, "/s3/dir", nil), c.sdk.Chmod(c.ctx, "/s3/dir", 0o700),
	} {
		wantError(t, err, fs.ErrPermission, "read-only")
	}
	must(t, c.sdk.RemoveAll(c.ctx, "/s3/dir", &sdk.RemoveOptions{KeepInUFS: true}))
	c.wantFile("/s3/dir/file", []byte("data"))

	// The worker must take up the new endpoint too.
	bucket.Set(teststore.Rules{})
	second := bucket.SecondProxy()
	defer second.Close()
	_, err = c.sdk.UpdateMount(c.ctx, "/s3", optionsOf(bucket, "s3a.secretKey=wrong"))
	wantError(t, err, fs.ErrPermission, "secret key")
	_, err = c.sdk.UpdateMount(c.ctx, "/s3", optionsOf(bucket, "alluxio.underfs.s3.endpoint="+second.URL))
	must(t, err)
	c.awaitCached("/s3/dir/file", 4)
	c.write("/s3/new", []byte("written"), sdk.Through)
	if c.wantFile("/s3/cold", []byte("cold")); second.Gets.Load() != 1 {
		t.Fatalf("the new endpoint had %d reads", second.Gets.Load())
	}
}

func TestStoreThatHangsDelaysNothingElse(t *testing.T) {
	c, bucket := startWithBucket(t, 1)
	data := content(1, 1000)
	for n := range 70 {
		must(t, bucket.Put(fmt.Sprint("/cold/", n), data))
	}
	c.names("/s3/cold")
	c.write("/s3/warm", data, sdk.CacheThrough)
	c.wantNames("/s3", "cold", "warm")
	var writers []*sdk.Writer
	for n := range 20 {
		writers = append(writers, c.begun(fmt.Sprint("/s3/async/", n), data, sdk.AsyncThrough))
	}

	held, release := bucket.Hang(func(*http.Request) bool { return true })
	var stuck sync.WaitGroup
	failures := make(chan error, 100)
	for n := range 70 { // more than a worker fetches from one store at once
		stuck.Go(func() { _, err := c.sdk.ReadFile(c.ctx, fmt.Sprint("/s3/cold/", n), nil); failures <- err })
	}
	stuck.Go(func() { failures <- c.sdk.Mkdir(c.ctx, "/s3/made", &sdk.MkdirOptions{WriteType: sdk.Through}) })
	for _, w := range writers { // and more than it persists to one
		must(t, w.Close())
	}
	c.eventually("the store is holding them", func() error {
		if held.Load() < 48+16+1 {
			return fmt.Errorf("it has %d requests", held.Load())
		}
		return nil
	})

	c.wantFile("/s3/warm", data)
	c.wantNames("/s3", "async", "cold", "warm")
	c.putInUFS("/cold", data)
	c.wantFile("/cold", data)
	c.write("/async", data, sdk.AsyncThrough)
	c.awaitState("/async", api.Persistence_PERSISTED)
	c.mount("/other", teststore.Local(t.TempDir()))
	if len(failures) > 0 {
		t.Fatalf("a call did not wait for the store: %v", <-failures)
	}

	release()
	stuck.Wait()
	for range len(failures) {
		must(t, <-failures)
	}
	c.awaitState("/s3/async/19", api.Persistence_PERSISTED)
}

func TestMasterKilledHalfWayThroughAnS3Rename(t *testing.T) {
	c := start(t, 1, "alluxio.user.rpc.retry.max.duration=0")
	bucket := c.newBucket()
	c.mount("/s3", bucket, "alluxio.underfs.listing.length=4", "varve.underfs.s3.copy.part.size=5MB")
	big := content(1, 6*mib) // whose ETag changes
	must(t, bucket.Put("/from/big", big))
	want := []string{"to/big"}
	for n := range 9 {
		must(t, bucket.Put(fmt.Sprint("/from/sub/", n), []byte{byte(n)}))
		want = append(want, fmt.Sprint("to/sub/", n))
	}
	c.wantFile("/s3/from/big", big)
	c.awaitCached("/s3/from/big", len(big))
	before := c.info("/s3/from/big")

	held, _ := bucket.Hang(func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/to/sub/5") })
	result := make(chan error)
	go func() { result <- c.sdk.Rename(c.ctx, "/s3/from", "/s3/to") }()
	c.eventually("it is half way", func() error {
		if held.Load() == 0 {
			return errors.New("it is not")
		}
		return nil
	})
	c.Master.Kill()
	if err := <-result; err == nil {
		t.Fatal("the rename was acknowledged")
	}
	c.wantIn(bucket, "/from/sub/8", "\x08")
	c.wantIn(bucket, "/to/sub/0", "\x00")

	bucket.Set(teststore.Rules{})
	must(t, c.Master.Start())
	c.eventually("it is finished", func() error { _, err := c.sdk.Stat(c.ctx, "/s3/to"); return err })
	if keys, err := bucket.Keys("/"); err != nil || !slices.Equal(slices.DeleteFunc(keys, func(key string) bool { return key[len(key)-1] == '/' }), want) {
		t.Fatalf("the bucket has %q; %v", keys, err)
	}
	must(t, c.sdk.Sync(c.ctx, "/s3/to/big"))
	if after := c.info("/s3/to/big"); after.ContentID != before.ContentID || after.GetUfsVersion() == before.GetUfsVersion() {
		t.Fatalf("it was %v, and is %v", before, after)
	}
	c.awaitCached("/s3/to/big", len(big))
}

func TestHDFSWithFailoverAndWithKerberos(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{teststore.HA, teststore.Kerberos} {
		t.Run(kind, func(t *testing.T) {
			teststore.NeedJDK(t)
			var server *teststore.HDFS
			t.Cleanup(func() { must(t, server.Close()) }) // after the cluster's
			c := layOut(t, 1)
			server, err := teststore.StartHDFS(kind)
			must(t, err)
			dir, err := server.NewDir()
			must(t, err)
			c.setRoot(dir)
			c.begin()
			for i, writeType := range writeTypes {
				if i == 2 && kind == teststore.HA {
					must(t, server.Failover())
				}
				for _, size := range sizes {
					scenario(c, sdkDriver{}, content(uint64(i), size), writeType, readTypes[i%3])
				}
			}
		})
	}
}

func TestRootThatIsDownStopsOnlyTheFirstStart(t *testing.T) {
	c := layOut(t, 1)
	bucket := c.newBucket()
	c.setRoot(bucket)
	const endpoint = "alluxio.master.mount.table.root.option.alluxio.underfs.s3.endpoint"
	c.Master.Properties[endpoint] = "127.0.0.1:1"
	if err := c.Master.Start(); err == nil || !strings.Contains(err.Error(), "cannot talk to http://127.0.0.1:1") {
		t.Fatal(err)
	}
	c.Master.Properties[endpoint] = bucket.URL
	c.begin()
	c.write("/file", []byte("cached"), sdk.CacheThrough)
	c.Master.Properties[endpoint] = "127.0.0.1:1"
	c.restart(c.Master)
	c.wantFile("/file", []byte("cached"))
	if out, err := c.Master.Command("getConf", "--master").Output(); err != nil || strings.Contains(string(out), teststore.SecretKey) {
		t.Fatalf("%v\n%s", err, out)
	}
}
