package it

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// Guarantee 9: names are literal, and nothing leads outside the mount.

func TestNamesAreLiteral(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		names := []string{"a b", "100%", "%41", "a+b", "a?b=c", "#x", "a:b", `a\b`, "*", "日本語", "e\u0301", "é", "🦀", " lead", "-dash", "${x}", "<b>"}
		if strings.HasPrefix(c.under.URI(), "hdfs") {
			wantError(t, c.sdk.WriteFile(c.ctx, "/a:b", nil, nil), fs.ErrInvalid, "HDFS allows no colon")
			names = slices.DeleteFunc(names, func(name string) bool { return name == "a:b" })
		}
		for i, name := range names {
			path := "/" + name + "/" + name
			c.write(path, []byte(name), writeTypes[1+i%3])
			c.awaitState(path, api.Persistence_PERSISTED)
			c.wantInUFS(path, []byte(name))
			c.wantFile("alluxio://"+c.Master.Address+path, []byte(name))
			c.putInUFS("/theirs/"+name, []byte(name))
			if out, err := c.Master.Command("fs", "cat", "/theirs/"+name).Output(); err != nil || string(out) != name {
				t.Fatalf("cat of %q gave %q, %v", name, out, err)
			}
		}
		if got := c.names("/theirs"); !slices.Equal(got, slices.Sorted(slices.Values(names))) {
			t.Fatalf("listed %q", got)
		}
	})
}

func TestNothingLeadsOutsideTheMount(t *testing.T) {
	c := start(t, 1)
	secret := filepath.Join(c.Dir, "secret")
	must(t, os.WriteFile(secret, []byte("secret"), 0o644), os.Symlink(secret, c.UFS+"/file"), os.Symlink("..", c.UFS+"/up"))
	for path, want := range map[string]error{
		"/../secret": fs.ErrInvalid, "/file": fs.ErrPermission, "/up/secret": fs.ErrPermission, "/.varve-staging/x": fs.ErrInvalid,
		"alluxio://127.0.0.1:1/file": fs.ErrInvalid,
	} {
		_, err := c.sdk.ReadFile(c.ctx, path, nil)
		wantError(t, err, want)
		wantError(t, c.sdk.WriteFile(c.ctx, path, nil, &sdk.CreateOptions{Overwrite: true, WriteType: sdk.Through}), want)
	}
	_, err := c.stockMaster().Open(c.ctx, &api.OpenRequest{Path: "/../secret"})
	wantKind(t, err, api.ErrorKind_INVALID)
	if names := c.names("/"); len(names) > 0 {
		t.Fatalf("listed %q", names)
	}

	// A link can also take the place of a file that is known already.
	c.write("/known", []byte("public"), sdk.Through)
	must(t, os.Remove(c.UFS+"/known"), os.Symlink(secret, c.UFS+"/known"))
	_, err = c.sdk.ReadFile(c.ctx, "/known", nil)
	wantError(t, err, fs.ErrPermission)
}

func TestStatedLimitsAreRefusedByName(t *testing.T) {
	c := start(t, 0)
	cacheOnly := &sdk.CreateOptions{WriteType: sdk.MustCache}
	must(t, c.sdk.WriteFile(c.ctx, "/"+strings.Repeat("n", 1024), nil, cacheOnly), c.sdk.WriteFile(c.ctx, strings.Repeat("/d", 1000), nil, cacheOnly))
	for path, limit := range map[string]string{"/" + strings.Repeat("n", 1025): "1024", strings.Repeat("/d", 1001): "1000", strings.Repeat("/eleven-bytes", 400): "4096"} {
		wantError(t, c.sdk.WriteFile(c.ctx, path, nil, cacheOnly), fs.ErrInvalid, limit)
	}
	wantError(t, c.sdk.WriteFile(c.ctx, "/"+strings.Repeat("n", 256), nil, nil), fs.ErrInvalid, "255")
	for _, size := range []int64{511, 2<<30 + 1} {
		wantError(t, c.sdk.WriteFile(c.ctx, "/file", nil, &sdk.CreateOptions{BlockSize: size}), fs.ErrInvalid, "512 B and 2 GiB")
	}
	must(t, c.sdk.RemoveAll(c.ctx, "/d", nil))
}

// Guarantee 10: every listing and every list of blocks comes in pages.

func TestLargeDirectoryComesInPages(t *testing.T) {
	c := start(t, 0)
	var want []string
	for i := range 2500 {
		want = append(want, fmt.Sprintf("%04d", i))
		c.putInUFS("/dir/"+want[i], nil)
	}
	page, err := c.stockMaster().ListDirectory(c.ctx, &api.ListRequest{Path: "/dir", Limit: 1 << 30})
	must(t, err)
	if len(page.Entries) != 1000 || !page.More {
		t.Fatalf("one call gave %d entries, more=%t", len(page.Entries), page.More)
	}
	if got := c.names("/dir"); !slices.Equal(got, want) {
		t.Fatalf("listed %d names", len(got))
	}
	must(t, c.sdk.RemoveAll(c.ctx, "/dir", nil))
	c.wantGone("/dir")
}

func TestFileOfManyBlocksComesInPages(t *testing.T) {
	c := start(t, 2, "alluxio.user.block.size.bytes.default=512")
	data := content(1, 4500*512+7)
	c.write("/file", data, sdk.AsyncThrough)
	opened, err := c.stockMaster().Open(c.ctx, &api.OpenRequest{Path: "/file"})
	must(t, err)
	if n := len(opened.Locations.Replicas); n != 1024 || opened.Locations.Limit != 1024 {
		t.Fatalf("one call gave %d locations, up to block %d", n, opened.Locations.Limit)
	}
	c.wantFile("/file", data)
	c.awaitState("/file", api.Persistence_PERSISTED)
	c.wantInUFS("/file", data)
}

// The under-store's own files.

func TestUFSFilesAreVisibleWithoutAnImport(t *testing.T) {
	c := layOut(t, 1, "varve.master.ufs.absent.ttl=200ms")
	c.putInUFS("/old/deep/file", []byte("old"))
	c.begin()
	c.wantFile("/old/deep/file", []byte("old"))
	c.wantGone("/old/late")
	c.names("/old")

	c.putInUFS("/old/late", []byte("late"))
	c.putInUFS("/old/later", nil)
	wantError(t, c.sdk.WriteFile(c.ctx, "/old/late", nil, nil), fs.ErrExist)
	c.wantFile("/old/late", []byte("late"))
	var names []string
	for info, err := range c.sdk.List(c.ctx, "/old", &sdk.ListOptions{Reload: true}) {
		must(t, err)
		names = append(names, info.Name())
	}
	if !slices.Equal(names, []string{"deep", "late", "later"}) {
		t.Fatalf("listed %q", names)
	}

	c.wantGone("/missing")
	c.putInUFS("/missing", nil)
	c.eventually("the absence is forgotten", func() error { _, err := c.sdk.Stat(c.ctx, "/missing"); return err })
}

func TestRecursiveDeleteChecksFirst(t *testing.T) {
	c := start(t, 1)
	c.write("/dir/a/ours", []byte("ours"), sdk.Through)
	c.write("/dir/z/ours", []byte("ours"), sdk.Through)
	c.putInUFS("/dir/z/theirs", []byte("theirs"))
	wantError(t, c.sdk.RemoveAll(c.ctx, "/dir", nil), sdk.ErrNotEmpty, "/dir/z/theirs")
	c.wantInUFS("/dir/a/ours", []byte("ours"))
	must(t, c.sdk.RemoveAll(c.ctx, "/dir", &sdk.RemoveOptions{Unchecked: true}))
	c.wantGone("/dir")
}

func TestFirstListingBringsNoDeletedFileBack(t *testing.T) {
	c := start(t, 0)
	for i := range 1200 {
		c.putInUFS(fmt.Sprint("/dir/", i), nil)
	}
	var group errgroup.Group
	for first := range 8 {
		group.Go(func() (err error) {
			for i := first; i < 400 && err == nil; i += 8 {
				err = c.sdk.Remove(c.ctx, fmt.Sprint("/dir/", i), nil)
			}
			return err
		})
	}
	c.names("/dir")
	must(t, group.Wait())
	if names := c.names("/dir"); len(names) != 800 {
		t.Fatalf("%d names are left", len(names))
	}
}

func TestPermissions(t *testing.T) {
	c := start(t, 1)
	alice := c.with("alluxio.security.login.username=alice", "alluxio.security.authorization.permission.umask=077")
	bob := c.with("alluxio.security.login.username=bob")
	denied := func(err error) { t.Helper(); wantError(t, err, fs.ErrPermission) }

	wantError(t, alice.sdk.Mkdir(c.ctx, "/home", nil), fs.ErrPermission, "alice", "rwxr-xr-x")
	must(t, c.sdk.Mkdir(c.ctx, "/home", nil), c.sdk.Chown(c.ctx, "/home", "alice", ""))
	alice.write("/home/private/file", []byte("data"), sdk.Through)
	if info := c.info("/home/private/file"); info.Owner != "alice" || info.Mode != 0o600 || c.info("/home/private").Mode != 0o700 {
		t.Fatalf("the file is %v", info)
	}
	_, err := bob.sdk.Stat(c.ctx, "/home/private/file")
	denied(err)
	must(t, alice.sdk.Chmod(c.ctx, "/home/private", 0o755))
	_, err = bob.sdk.Open(c.ctx, "/home/private/file", nil)
	denied(err)
	must(t, alice.sdk.Chmod(c.ctx, "/home/private/file", 0o644))
	bob.wantFile("/home/private/file", []byte("data"))
	denied(bob.sdk.WriteFile(c.ctx, "/home/private/file", nil, &sdk.CreateOptions{Overwrite: true}))
	denied(bob.sdk.Rename(c.ctx, "/home/private/file", "/home/private/other"))
	denied(bob.sdk.Chmod(c.ctx, "/home/private/file", 0o666))
	denied(alice.sdk.Chown(c.ctx, "/home/private/file", "bob", ""))
	must(t, alice.sdk.Chmod(c.ctx, "/home", 0o777))
	denied(bob.sdk.RemoveAll(c.ctx, "/home/private", nil))

	c.putInUFS("/tmp/theirs", nil)
	must(t, os.Chmod(c.UFS+"/tmp", 0o777|fs.ModeSticky))
	bob.write("/tmp/own", nil, sdk.MustCache)
	denied(bob.sdk.Remove(c.ctx, "/tmp/theirs", nil))
	must(t, bob.sdk.Remove(c.ctx, "/tmp/own", nil), c.sdk.RemoveAll(c.ctx, "/home", nil))
}

func TestModTimeCanBeSet(t *testing.T) {
	c, then := start(t, 1), time.UnixMilli(1_600_000_000_123)
	c.write("/file", content(1, 10), sdk.MustCache)
	must(t, c.sdk.SetModTime(c.ctx, "/file", then))
	if info, err := c.sdk.Stat(c.ctx, "/file"); err != nil || !info.ModTime().Equal(then) {
		t.Fatalf("got %v: %v", info, err)
	}
}
