package it

import (
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const (
	loadType     = "alluxio.user.file.metadata.load.type="
	syncInterval = "alluxio.user.file.metadata.sync.interval="
)

func (c *cluster) wantUnknown(path string) {
	c.t.Helper()
	_, err := c.sdk.Stat(c.ctx, path)
	wantError(c.t, err, fs.ErrNotExist)
}

func TestLoadTypes(t *testing.T) {
	onEachStore(t, func(_ *testing.T, once *cluster) {
		never, always := once.with(loadType+"NEVER"), once.with(loadType+"ALWAYS")
		once.putInUFS("/dir/a", []byte("a"))
		never.wantUnknown("/dir/a")
		never.wantNames("/")
		once.wantNames("/dir", "a")
		once.wantUnknown("/dir/b")
		once.putInUFS("/dir/b", []byte("b"))
		once.putInUFS("/dir/c", []byte("c"))
		once.wantUnknown("/dir/b")
		once.wantNames("/dir", "a")
		always.wantFile("/dir/b", []byte("b"))
		always.wantNames("/dir", "a", "b", "c")
		never.wantNames("/dir", "a", "b", "c")
	}, "varve.master.ufs.absent.ttl=1h")
}

// changeEverything leaves /top in every way unlike what the namespace knows.
func (c *cluster) changeEverything() (unchanged *api.FileInfo) {
	for _, name := range []string{"same", "changed", "deleted", "to-dir", "to-file/x", "gone/deep/x", "half/persisted"} {
		c.write("/top/"+name, []byte("old"), sdk.CacheThrough)
	}
	c.write("/top/half/only", []byte("only"), sdk.MustCache)
	c.write("/top/shadowed", []byte("ours"), sdk.MustCache)
	c.names("/top")
	for _, name := range []string{"deleted", "to-dir", "to-file", "gone", "half"} {
		must(c.t, c.under.Delete("/top/"+name))
	}
	for _, name := range []string{"changed", "added", "to-dir/y", "to-file", "shadowed"} {
		c.putInUFS("/top/"+name, []byte("newer"))
	}
	return c.info("/top/same")
}

func (c *cluster) wantInSync(unchanged *api.FileInfo) {
	c.t.Helper()
	c.wantNames("/top", "added", "changed", "half", "same", "shadowed", "to-dir", "to-file")
	c.wantNames("/top/half", "only")
	for name, want := range map[string]string{"added": "newer", "changed": "newer", "to-dir/y": "newer", "to-file": "newer", "half/only": "only", "shadowed": "ours"} {
		c.wantFile("/top/"+name, []byte(want))
	}
	if info := c.info("/top/same"); info.ContentID != unchanged.ContentID || info.CachedBytes != 3 || info.Owner != unchanged.Owner || info.Mode != unchanged.Mode {
		c.t.Fatalf("it was %v, and is %v", unchanged, info)
	}
}

func TestWaysToSync(t *testing.T) {
	t.Parallel()
	shell := func(c *cluster, args ...string) string {
		out, _ := c.Master.Command(append([]string{"fs"}, args...)...).CombinedOutput()
		return string(out)
	}
	for name, sync := range map[string]func(*cluster){
		"an interval, by listing": func(c *cluster) { c.with(syncInterval + "0").names("/top") },
		"an interval, by name": func(c *cluster) {
			synced := c.connect(syncInterval + "0")
			for _, name := range []string{"same", "changed", "deleted", "to-dir", "to-file", "gone", "half", "added", "shadowed"} {
				_, _ = synced.Stat(c.ctx, "/top/"+name)
			}
		},
		"needsSync":    func(c *cluster) { shell(c, "needsSync", "/") },
		"loadMetadata": func(c *cluster) { shell(c, "loadMetadata", "-R", "-F", "/") },
		"checkConsistency": func(c *cluster) {
			want := "The following files are inconsistent: added changed deleted gone half shadowed to-dir to-file gone/deep gone/deep/x half/persisted to-file/x "
			if got := strings.NewReplacer("/top/", "", "\n", " ").Replace(shell(c, "checkConsistency", "/top")); got != want {
				c.t.Fatalf("got %s", got)
			}
			if got := shell(c, "checkConsistency", "-r", "/top"); !strings.Contains(got, "/top/changed repaired") || !strings.Contains(got, "/top/shadowed is not persisted") {
				c.t.Fatal(got)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			onEachStore(t, func(_ *testing.T, c *cluster) {
				unchanged := c.changeEverything()
				c.wantFile("/top/changed", []byte("old"))
				sync(c)
				c.wantInSync(unchanged)
			}, "varve.master.ufs.absent.ttl=0")
		})
	}
}

func TestSyncTakesInAModeAndKeepsTheCache(t *testing.T) {
	c := start(t, 1, syncInterval+"0")
	c.write("/file", []byte("data"), sdk.CacheThrough)
	must(t, c.sdk.Chown(c.ctx, "/file", "unknown-here", ""))
	before := c.info("/file")
	must(t, os.Chmod(c.UFS+"/file", 0o604))
	if after := c.info("/file"); before.Owner != "unknown-here" || after.Mode != 0o604 || after.ContentID != before.ContentID {
		t.Fatalf("it was %v, and is %v", before, after)
	}
}

func TestRequestsAreSharedAndSpared(t *testing.T) {
	c, bucket := startWithBucket(t, 0)
	for n := range 300 {
		must(t, bucket.Put(fmt.Sprint("/dir/", n), nil))
	}
	must(t, bucket.Put("/one", nil))
	hourly := c.with(syncInterval + "1h")
	for what, test := range map[string]struct {
		most int64
		call func() error
	}{
		"a look-up": {2, func() error { _, err := c.sdk.Stat(c.ctx, "/s3/one"); return err }},
		"a miss":    {2, func() error { _, err := c.sdk.Stat(c.ctx, "/s3/none"); return err }},
		"a listing, and a sync of each file": {3, func() error {
			for info, err := range hourly.sdk.List(c.ctx, "/s3/dir", nil) {
				if err == nil && strings.HasSuffix(info.Path, "00") {
					_, err = hourly.sdk.Stat(c.ctx, info.Path)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}},
	} {
		var requests atomic.Int64
		bucket.Set(teststore.Rules{Delay: 100 * time.Millisecond, Intercept: func(_ http.ResponseWriter, r *http.Request) bool {
			if !strings.Contains(r.URL.RawQuery, "varve-staging") {
				requests.Add(1)
			}
			return false
		}})
		var callers sync.WaitGroup
		for range 32 {
			callers.Go(func() {
				if err := test.call(); err != nil && what != "a miss" {
					t.Error(err)
				}
			})
		}
		if callers.Wait(); requests.Load() > test.most {
			t.Errorf("%s by 32 callers took %d requests", what, requests.Load())
		}
	}
}

// Guarantee 11 too.
func TestListingStreamsAndIsNotCompleteUntilItIs(t *testing.T) {
	c, bucket := startWithBucket(t, 0)
	var want []string
	for n := range 2100 {
		want = append(want, fmt.Sprintf("part-%04d", n))
		must(t, bucket.Put("/"+want[n], nil))
	}
	fail := make(chan struct{})
	bucket.Set(teststore.Rules{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Query().Get("continuation-token") < "part-1500" {
			return false
		}
		<-fail
		w.WriteHeader(http.StatusForbidden)
		return true
	}})
	var listErr error
	seen := 0
	for _, listErr = range c.sdk.List(c.ctx, "/s3", nil) {
		if seen++; seen == 900 { // which has come although the store has not finished
			close(fail)
		}
	}
	wantError(t, listErr, fs.ErrPermission)
	bucket.Set(teststore.Rules{})
	if got := c.names("/s3"); !slices.Equal(got, want) {
		t.Fatalf("listed %d names", len(got))
	}
}

func TestListingDoesNotUndoWhatChangedWhileItWasOnItsWay(t *testing.T) {
	c, bucket := startWithBucket(t, 1)
	c.write("/s3/deleted", []byte("old"), sdk.Through)
	c.write("/s3/rewritten", []byte("old"), sdk.Through)
	arrived, release := make(chan struct{}), make(chan struct{})
	bucket.Set(teststore.Rules{Answered: func(r *http.Request) {
		if teststore.IsList(r) && r.URL.Query().Get("prefix") == "" {
			close(arrived)
			<-release
		}
	}})
	var listing sync.WaitGroup
	listing.Go(func() { c.with(syncInterval + "0").names("/s3") })
	<-arrived
	must(t, c.sdk.Remove(c.ctx, "/s3/deleted", nil))
	c.write("/s3/rewritten", []byte("newer"), sdk.CacheThrough)
	c.write("/s3/added", []byte("newer"), sdk.CacheThrough)
	close(release)
	listing.Wait()
	c.wantNames("/s3", "added", "rewritten")
	c.awaitCached("/s3/rewritten", 5)
	c.awaitCached("/s3/added", 5)
}

func TestRemoveChecksWhatItHasNotSeen(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		c.write("/dir/known", []byte("data"), sdk.CacheThrough)
		c.putInUFS("/dir/sub/unseen", []byte("data"))
		wantError(t, c.sdk.RemoveAll(c.ctx, "/dir", nil), sdk.ErrNotEmpty, "/dir/sub")
		c.wantInUFS("/dir/known", []byte("data"))

		c.wantNames("/", "dir")
		must(t, c.sdk.RemoveAll(c.ctx, "/dir", &sdk.RemoveOptions{KeepInUFS: true}))
		c.awaitUsedExactly(0)
		c.wantNames("/", "dir")
		must(t, c.sdk.RemoveAll(c.ctx, "/dir", &sdk.RemoveOptions{Unchecked: true}))
		c.wantGone("/dir")
	})
}
