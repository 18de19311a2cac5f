package masterd

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/thrift/api"
)

func TestSnapshotsCompactTheLog(t *testing.T) {
	f := newFixture(t, map[string]string{
		"alluxio.master.journal.checkpoint.period.entries": "5", "alluxio.security.authorization.permission.enabled": "false",
	})
	// Each entry has 200 large inodes, so that the log soon outgrows its first segment.
	deep, owner := strings.Repeat("/d", 200), f.as(strings.Repeat("o", 256))
	segments := func() []string { names, _ := filepath.Glob(f.journal + "/log/*.log"); return names }
	first := segments()[0]
	for i := 0; segments()[0] == first; i++ {
		_, err := owner.Master().Mkdir(f.ctx, &api.MkdirRequest{Path: fmt.Sprint("/", i, deep), CreateParents: true})
		if must(t, err); i == 5000 {
			t.Fatalf("the log still has %v", segments())
		}
	}
	f.stop()
	if snapshots, _ := os.ReadDir(f.journal + "/snapshots"); len(snapshots) != 1 {
		t.Fatalf("the snapshots are %v", snapshots)
	}
	must(t, os.RemoveAll(f.journal+"/namespace"), f.start())
	_, err := f.master().Stat(f.ctx, &api.StatRequest{Path: "/0" + deep})
	must(t, err)
}

func TestMasterNeverStartsOnPartOfItsData(t *testing.T) {
	for part, says := range map[string]string{"journal/log": "part of the journal is missing", "underFSStorage": "root is not usable"} {
		f := newFixture(t, map[string]string{})
		must(t, f.mkdir("/dir"))
		f.stop()
		must(t, os.RemoveAll(filepath.Join(f.journal, "..", part)))
		if err := f.start(); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("without %s: %v", part, err)
		}
	}
}

func TestSupergroupMayDoAnything(t *testing.T) {
	if _, err := user.Lookup("nobody"); err != nil {
		t.Fatal(err)
	}
	f := newFixture(t, map[string]string{"alluxio.security.authorization.permission.supergroup": access.UnixGroups("nobody")[0]})
	_, err := f.as("nobody").Master().Mkdir(f.ctx, &api.MkdirRequest{Path: "/dir"})
	must(t, err)
	if _, err := f.as("--help").Master().Mkdir(f.ctx, &api.MkdirRequest{Path: "/other"}); !errors.Is(err, fs.ErrPermission) {
		t.Fatal(err)
	}
}

func TestRequestIDsOfDifferentUsersDoNotMeet(t *testing.T) {
	f := newFixture(t, map[string]string{})
	request := &api.CreateRequest{RequestID: []byte("1"), Path: "/file"}
	_, err := f.master().Create(f.ctx, request)
	must(t, err)
	if _, err := f.as("bob").Master().Create(f.ctx, request); !errors.Is(err, fs.ErrExist) {
		t.Fatal(err)
	}
}

func TestDirectoryTimeFollowsItsChildrenAndCanBeSet(t *testing.T) {
	f := newFixture(t, map[string]string{})
	timeOf := func() int64 {
		response, err := f.master().Stat(f.ctx, &api.StatRequest{Path: "/dir"})
		must(t, err)
		return response.Info.ModifiedMs
	}
	must(t, f.mkdir("/dir"))
	for i := range 2 { // the second time, the inode has that value already
		_, err := f.master().SetAttributes(f.ctx, &api.SetAttributesRequest{Path: "/dir", ModifiedMs: new(int64(1000))})
		if must(t, err); timeOf() != 1000 {
			t.Fatalf("after it was set, the time is %d", timeOf())
		}
		began := time.Now().UnixMilli()
		if must(t, f.mkdir(fmt.Sprint("/dir/", i))); timeOf() < began {
			t.Fatalf("after a mkdir at %d, the time is %d", began, timeOf())
		}
	}
}

// Two directories trade places while a file is looked up by id, and while
// others race to make the same parents.
func TestConcurrentRenamesNeitherDeadlockNorLoseAFile(t *testing.T) {
	f := newFixture(t, map[string]string{})
	must(t, f.mkdir("/a"), f.mkdir("/b"))
	file, err := f.master().Create(f.ctx, &api.CreateRequest{Path: "/a/x/file", CreateParents: true})
	must(t, err)
	var group errgroup.Group
	repeat := func(call func(i int) error, allowed ...errs.Kind) {
		group.Go(func() error {
			for i := range 150 {
				if err := call(i); err != nil && !slices.Contains(allowed, errs.KindOf(err)) {
					return err
				}
			}
			return nil
		})
	}
	for _, pair := range [][2]string{{"/a/x", "/b/x"}, {"/b/x", "/a/x"}, {"/a", "/b/a"}, {"/b/a", "/a"}, {"/b", "/a/b"}, {"/a/b", "/b"}} {
		repeat(func(int) error {
			_, err := f.master().Rename(f.ctx, &api.RenameRequest{Path: pair[0], Destination: pair[1]})
			return err
		}, errs.NotFound, errs.Exists)
	}
	repeat(func(int) error { _, err := f.master().Open(f.ctx, &api.OpenRequest{FileID: file.FileID}); return err })
	for client := range 4 {
		repeat(func(i int) error {
			_, err := f.master().Mkdir(f.ctx, &api.MkdirRequest{Path: fmt.Sprint("/new/", i, "/", client), CreateParents: true})
			return err
		})
	}
	must(t, group.Wait())
	_, err = f.master().Complete(f.ctx, &api.CompleteRequest{ContentID: file.ContentID})
	page, listErr := f.master().ListDirectory(f.ctx, &api.ListRequest{Path: "/new"})
	must(t, err, listErr)
	for _, dir := range page.Entries {
		if dir.Length != 4 {
			t.Fatalf("%s has %d children", dir.Path, dir.Length)
		}
	}
}

func TestFailedListingIsNotRemembered(t *testing.T) {
	f := newFixture(t, map[string]string{})
	must(t, os.WriteFile(f.ufs+"/file", nil, 0o644), os.Rename(f.ufs, f.ufs+".away"))
	if _, err := f.master().ListDirectory(f.ctx, &api.ListRequest{Path: "/"}); !errors.Is(err, errs.Unavailable) {
		t.Fatal(err)
	}
	must(t, os.Rename(f.ufs+".away", f.ufs))
	if page, err := f.master().ListDirectory(f.ctx, &api.ListRequest{Path: "/"}); err != nil || len(page.Entries) != 1 {
		t.Fatalf("got %v, %v", page, err)
	}
}
