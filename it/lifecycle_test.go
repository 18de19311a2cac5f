package it

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const (
	eagerTTL  = "alluxio.master.ttl.checker.interval=50ms"
	briefSafe = "alluxio.master.worker.connect.wait.time=1s"
)

func (c *cluster) awaitForgotten(path string) {
	c.t.Helper()
	c.eventually(path+" is forgotten", func() error {
		never := &api.Freshness{LoadType: api.LoadType_NEVER, SyncIntervalMs: -1}
		if _, err := c.admin.Master().Stat(c.ctx, &api.StatRequest{Path: path, Freshness: never}); !errors.Is(err, fs.ErrNotExist) {
			return errors.Join(err, errors.New("it is not"))
		}
		return nil
	})
}

func (c *cluster) awaitOverdue(path, reason string) {
	c.t.Helper()
	c.awaitInfo(path, "is overdue", func(info *api.FileInfo) bool { return strings.Contains(info.GetExpiryError(), reason) })
}

func TestEachActionOfATTL(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *cluster) {
		data := []byte("data")
		for _, dir := range []string{"/delete", "/free", "/forget", "/stays"} {
			c.write(dir+"/sub/file", data, sdk.CacheThrough)
			must(t, c.sdk.Pin(c.ctx, dir))
		}
		c.putInUFS("/delete/unseen", data)
		must(t, c.sdk.SetTTL(c.ctx, "/stays", 0xffff*time.Hour, sdk.TTLDelete))
		for dir, action := range map[string]sdk.TTLAction{"/delete": sdk.TTLDelete, "/free": sdk.TTLFree, "/forget": sdk.TTLDeleteAlluxio} {
			must(t, c.sdk.SetTTL(c.ctx, dir, time.Second, action))
		}
		c.restart(c.Master)
		c.awaitForgotten("/delete")
		c.awaitForgotten("/forget")
		c.awaitInfo("/free", "has no TTL", func(info *api.FileInfo) bool { return info.Lifetime == nil && info.Replication == nil })
		c.awaitUsedExactly(len(data))
		c.wantGone("/delete/sub/file")
		for _, dir := range []string{"/free", "/forget", "/stays"} {
			c.wantFile(dir+"/sub/file", data)
		}
	}, eagerTTL, briefSafe)
}

func TestTTLTakesNothingThatItShouldNot(t *testing.T) {
	c := start(t, 1, eagerTTL)
	data, guarded := []byte("data"), teststore.Local(t.TempDir())
	must(t, guarded.Put("/file", data))
	_, err := c.sdk.Mount(c.ctx, "/ro", guarded.URI(), &sdk.MountOptions{ReadOnly: true})
	must(t, err, c.sdk.SetTTL(c.ctx, "/ro/file", 0, sdk.TTLDelete))
	c.awaitForgotten("/ro/file")
	c.wantFile("/ro/file", data)

	c.write("/only", data, sdk.MustCache)
	must(t, c.sdk.SetTTL(c.ctx, "/only", 0, sdk.TTLFree))
	c.awaitInfo("/only", "has no TTL", func(info *api.FileInfo) bool { return info.Lifetime == nil })
	c.wantFile("/only", data)

	c.write("/theirs", data, sdk.Through)
	c.putInUFS("/theirs", []byte("replaced"))
	must(t, c.sdk.SetTTL(c.ctx, "/theirs", 0, sdk.TTLDelete))
	c.awaitForgotten("/theirs")
	c.wantFile("/theirs", []byte("replaced"))

	c.with("alluxio.user.file.persistence.initial.wait.time=-1").write("/pending/file", data, sdk.AsyncThrough)
	must(t, c.sdk.SetTTL(c.ctx, "/pending", 0, sdk.TTLDeleteAlluxio))
	c.awaitOverdue("/pending", "still to be persisted")
	_ = c.sdk.Persist(c.ctx, "/pending/file", nil) // which may find the file forgotten at once
	c.awaitForgotten("/pending")
	c.wantInUFS("/pending/file", data)

	// A client's TTL starts at the close, and reaches neither an overwrite nor what it never saw.
	brief := c.with("alluxio.user.file.create.ttl=1s")
	slow := brief.begun("/slow", data, sdk.Through)
	must(t, c.sdk.WriteFile(c.ctx, "/replaced", data, &sdk.CreateOptions{TTL: time.Hour}))
	c.write("/replaced", data, sdk.Through)
	must(t, brief.sdk.Mkdir(c.ctx, "/scratch", &sdk.MkdirOptions{WriteType: sdk.Through, TTL: 3 * time.Second}))
	c.putInUFS("/scratch/theirs", data)
	c.awaitOverdue("/scratch", "has not seen")
	must(t, slow.Close())
	c.awaitForgotten("/slow")
	if c.wantNotInUFS("/slow"); c.info("/replaced").Lifetime != nil {
		t.Fatal("an overwrite has the old file's TTL")
	}

	must(t, c.sdk.Chmod(c.ctx, "/replaced", 0o666))
	wantError(t, c.connect("alluxio.security.login.username=guest").SetTTL(c.ctx, "/replaced", 0, sdk.TTLDelete), fs.ErrPermission)
}

func TestFreeAndPersistPassOverWhatFails(t *testing.T) {
	c := start(t, 1)
	data := content(1, 3*mib)
	c.write("/dir/a", data, sdk.MustCache)
	c.write("/dir/b", data, sdk.CacheThrough)
	must(t, c.sdk.WriteFile(c.ctx, "/dir/c", data, &sdk.CreateOptions{WriteType: sdk.Through, BlockSize: 4 * mib}))
	_, err := c.open("/dir/c").ReadAt(make([]byte, 1), 0) // a partial block
	must(t, err, c.sdk.Mkdir(c.ctx, "/dir/empty", nil))
	c.awaitUsed("has the page", func(used int64) bool { return used == int64(2*len(data)+mib) })
	wantError(t, c.sdk.Free(c.ctx, "/dir", &sdk.FreeOptions{Force: true}), fs.ErrInvalid, "/dir/a", "only copy")
	c.awaitUsedExactly(len(data))

	c.write("/dir/taken", data, sdk.MustCache)
	c.putInUFS("/dir/taken", []byte("theirs"))
	if err := c.sdk.Persist(c.ctx, "/dir", nil); err == nil || !strings.Contains(err.Error(), "persist /dir/taken: ") {
		t.Fatal(err)
	}
	c.wantInUFS("/dir/a", data)
	if there, err := c.under.Has("/dir/empty"); !there {
		t.Fatal("the empty directory is not persisted", err)
	}
	must(t, c.sdk.Remove(c.ctx, "/dir/taken", nil))
}

func TestLoadSaysWhatIsMissing(t *testing.T) {
	c := start(t, 1, quotaKey+"=4MB")
	for n := range 6 {
		c.putInUFS(fmt.Sprint("/large/", n), content(uint64(n), mib))
	}
	wantError(t, c.sdk.Load(c.ctx, "/large", &sdk.LoadOptions{Each: sdk.Each{Parallel: 1}}), sdk.ErrFull, "/large/0", "evicted")

	c.putInUFS("/file", []byte("old"))
	c.info("/file")
	c.putInUFS("/file", []byte("replaced"))
	must(t, c.sdk.Load(c.ctx, "/file", nil), c.under.Delete("/file"))
	c.wantFile("/file", []byte("replaced"))

	must(t, c.sdk.SubmitLoad(c.ctx, "/large", nil))
	if status := c.awaitLoad("/large", sdk.LoadFailed); status.FailedFiles == 0 || !errors.Is(status.Failures[0], sdk.ErrFull) {
		t.Fatalf("%+v", status)
	}
}

func TestLoadDoesNotCountOnADeadWorker(t *testing.T) {
	c := start(t, 2)
	c.write("/file", []byte("data"), sdk.CacheThrough)
	c.holders(c.blocks("/file")[0])[0].Kill()
	if must(t, c.sdk.Load(c.ctx, "/file", nil)); len(c.holders(c.blocks("/file")[0])) != 1 {
		t.Fatal("no running worker has the block")
	}
}

func (c *cluster) awaitLoad(path string, want sdk.LoadState) (status *sdk.LoadStatus) {
	c.t.Helper()
	c.eventually("the load is "+string(want), func() (err error) {
		if status, err = c.sdk.LoadStatus(c.ctx, path); err == nil && status.State != want {
			err = fmt.Errorf("%+v", status)
		}
		return err
	})
	return status
}

func TestSubmittedLoadKeepsItsPaceAndOutlastsTheMaster(t *testing.T) {
	const files, size, bandwidth = 80, 32 * kib, 512 * kib
	c, b := startWithBucket(t, 2, briefSafe)
	for n := range files {
		must(t, b.Put(fmt.Sprintf("/%d/%d", n%4, n), content(uint64(n), size)))
	}
	must(t, c.sdk.SubmitLoad(c.ctx, "/s3", &sdk.SubmitOptions{Bandwidth: bandwidth}))
	c.awaitUsed("is above 0", func(used int64) bool { return used > 0 })
	c.restart(c.Master)
	status := c.awaitLoad("/s3", sdk.LoadSucceeded)
	sum, err := c.sdk.Summarize(c.ctx, "/s3")
	if must(t, err); sum.CachedBytes != files*size || status.Files != files || b.Bytes.Load() != files*size {
		t.Fatalf("%+v and %+v, with %d bytes from the store", status, sum, b.Bytes.Load())
	}
	if took := status.Ended.Sub(status.Started); took < files*size/bandwidth*time.Second {
		t.Fatalf("the load took only %v", took)
	}
}

func TestTreeComesInPartsPastWhatFails(t *testing.T) {
	const dirs, each = 3, 400
	c := start(t, 1)
	for n := range dirs * each {
		c.putInUFS(fmt.Sprintf("/tree/%d/%d", n%dirs, n), []byte("x"))
	}
	must(t, c.sdk.Chmod(c.ctx, "/tree/0", 0o700))
	guest := c.connect("alluxio.security.login.username=guest")
	sum, err := guest.Summarize(c.ctx, "/tree")
	if wantError(t, err, fs.ErrPermission, "/tree/0"); sum != (sdk.Summary{Files: 2 * each, Directories: dirs + 1, Size: 2 * each}) {
		t.Fatalf("%+v", sum)
	}
	// Each path fails once, and there are more than one answer holds.
	err = guest.Pin(c.ctx, "/tree")
	if got := strings.Count(err.Error(), "\n") + 1; got != 2*each+dirs+2 {
		t.Fatalf("%d failures", got)
	}
}
