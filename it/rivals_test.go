package it

// These have another program change the store at the worst moment.

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// crashAt kills the master at a failpoint of a change, and has another finish that.
func (c *cluster) crashAt(point string, change func(*sdk.Client) error, meanwhile func()) {
	reached, release := c.hold(c.Master, point)
	impatient, since := c.connect("alluxio.user.rpc.retry.max.duration=0"), len(c.Master.Log())
	var changing sync.WaitGroup
	changing.Go(func() { _ = change(impatient) })
	reached()
	c.Master.Kill()
	changing.Wait()
	release()
	meanwhile()
	must(c.t, c.Master.Start())
	c.awaitLog(since, "a change to the under-store")
}

func (c *cluster) awaitLog(since int, text string) {
	c.t.Helper()
	c.eventually("the master logs "+text, func() error {
		if !strings.Contains(c.Master.Log()[since:], text) {
			return errors.New("it has not")
		}
		return nil
	})
}

func TestResumedChangeSparesWhatWasWrittenMeanwhile(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *cluster) {
		ours, theirs := []byte("ours"), []byte("them")
		for _, path := range []string{"/log", "/a", "/out/old", "/file"} {
			c.write(path, ours, sdk.Through)
		}
		c.names("/")
		c.crashAt("after-RENAME", func(s *sdk.Client) error { return s.Rename(c.ctx, "/log", "/log.1") }, func() { c.putInUFS("/log", theirs) })
		c.crashAt("before-RENAME", func(s *sdk.Client) error { return s.Rename(c.ctx, "/a", "/b") }, func() { c.putInUFS("/b", theirs) })
		c.crashAt("after-REMOVE", func(s *sdk.Client) error { return s.RemoveAll(c.ctx, "/out", nil) }, func() { c.putInUFS("/out/new", theirs) })
		c.crashAt("after-REMOVE", func(s *sdk.Client) error { return s.Remove(c.ctx, "/file", nil) }, func() { c.putInUFS("/file", []byte("longer")) })
		for path, want := range map[string][]byte{"/log.1": ours, "/log": theirs, "/a": ours, "/b": theirs, "/out/new": theirs, "/file": []byte("longer")} {
			c.wantInUFS(path, want)
			c.wantFile(path, want)
		}
		if got := c.names("/"); !slices.Equal(got, []string{"a", "b", "file", "log", "log.1", "out"}) {
			c.t.Fatal(got)
		}

		must(c.t, c.sdk.Mkdir(c.ctx, "/x", &sdk.MkdirOptions{WriteType: sdk.Through}), c.under.Delete("/x"))
		c.putInUFS("/x", theirs)
		must(c.t, c.sdk.RemoveAll(c.ctx, "/x", &sdk.RemoveOptions{Unchecked: true}))
		c.wantInUFS("/x", theirs)
	})
}

func isPut(r *http.Request, suffix string) bool {
	return r.Method == http.MethodPut && strings.HasSuffix(r.URL.Path, suffix)
}

func (c *cluster) wantInBucket(b *teststore.Bucket, want map[string]string) {
	c.t.Helper()
	for key, text := range want {
		if got, err := b.Get(key); string(got) != text || (err != nil) != (text == "") {
			c.t.Fatalf("%s has %q (%v), want %q", key, got, err, text)
		}
	}
}

func TestS3RenameKeepsAVersionThatItHasNotCopied(t *testing.T) {
	c, b := startWithBucket(t, 1)
	must(t, b.Put("/f", []byte("v1")), b.Put("/d/a", []byte("v1")), b.Put("/d/z", []byte("z")))
	copied := make(chan struct{})
	b.Set(teststore.Rules{Answered: func(r *http.Request) {
		if isPut(r, "/g") {
			_ = b.Put("/f", []byte("v2"))
		} else if isPut(r, "/e/a") {
			_ = b.Put("/d/a", []byte("v2"))
			close(copied)
		}
	}, Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		if isPut(r, "/e/z") {
			<-copied
			w.WriteHeader(http.StatusForbidden)
		}
		return isPut(r, "/e/z")
	}})
	must(t, c.sdk.Rename(c.ctx, "/s3/f", "/s3/g"))
	wantError(t, c.sdk.Rename(c.ctx, "/s3/d", "/s3/e"), fs.ErrPermission)
	c.wantInBucket(b, map[string]string{"/f": "v2", "/g": "v1", "/d/a": "v2", "/d/z": "z"})
}

func refuseWhile(b *teststore.Bucket, denied *atomic.Bool, trigger string) {
	b.Set(teststore.Rules{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		refuse := trigger != "" && isPut(r, trigger) && denied.CompareAndSwap(false, true) || denied.Load()
		if refuse {
			w.WriteHeader(http.StatusForbidden)
		}
		return refuse
	}})
}

func TestKeysThatFailInMidChangeLeaveItUndecided(t *testing.T) {
	c := start(t, 1)
	b := c.newBucket()
	c.mount("/s3", b, "alluxio.underfs.listing.length=4")
	var denied atomic.Bool
	refuseWhile(b, &denied, "")
	c.crashAt("after-PUBLISH", func(s *sdk.Client) error {
		return s.WriteFile(c.ctx, "/s3/f", []byte("data"), &sdk.CreateOptions{WriteType: sdk.AsyncThrough})
	}, func() { denied.Store(true) })
	denied.Store(false)
	c.awaitState("/s3/f", api.Persistence_PERSISTED)

	for n := range 9 {
		must(t, b.Put(fmt.Sprint("/from/", n), []byte("x")))
	}
	refuseWhile(b, &denied, "/to/5")
	since, renamed := len(c.Master.Log()), make(chan error)
	go func() { renamed <- c.sdk.Rename(c.ctx, "/s3/from", "/s3/to") }()
	c.awaitLog(since, "is waiting")
	b.Set(teststore.Rules{})
	must(t, <-renamed)
	c.wantInBucket(b, map[string]string{"/from/0": "", "/from/8": "", "/to/0": "x", "/to/8": "x"})

	// A store that never answers again can still be unmounted.
	c.crashAt("before-REMOVE", func(s *sdk.Client) error { return s.Remove(c.ctx, "/s3/f", nil) }, func() { refuseWhile(b, &denied, "") })
	must(t, c.sdk.Unmount(c.ctx, "/s3"))
	c.wantInBucket(b, map[string]string{"/f": "data"})
}

func TestListingOnItsWayLosesNoEntry(t *testing.T) {
	c, b := startWithBucket(t, 1)
	c.write("/s3/d/old", []byte("old"), sdk.Through)
	c.write("/s3/forgotten", []byte("kept"), sdk.Through)
	must(t, b.Delete("/d"))
	arrived, release := make(chan struct{}), make(chan struct{})
	var once sync.Once
	b.Set(teststore.Rules{Answered: func(r *http.Request) {
		if teststore.IsList(r) && r.URL.Query().Get("prefix") == "" {
			once.Do(func() { close(arrived); <-release })
		}
	}})
	var listing sync.WaitGroup
	listing.Go(func() { c.with(syncInterval + "0").names("/s3") })
	<-arrived
	c.write("/s3/d/new", []byte("acknowledged"), sdk.CacheThrough)
	must(t, c.sdk.Remove(c.ctx, "/s3/forgotten", &sdk.RemoveOptions{KeepInUFS: true}))
	close(release)
	listing.Wait()
	if c.info("/s3/d/new").CachedBytes == 0 || !slices.Equal(c.names("/s3"), []string{"d", "forgotten"}) {
		t.Fatal(c.info("/s3/d/new"), c.names("/s3"))
	}
}
