package it

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const restoreKey = "alluxio.master.journal.init.from.backup"

// restore formats every master, and gives only the last the backup.
func (c *cluster) restore(backup string) {
	c.t.Helper()
	for _, d := range c.Masters {
		d.Kill()
		must(c.t, os.RemoveAll(d.Journal))
	}
	c.Masters[len(c.Masters)-1].Properties[restoreKey] = backup
	c.revive()
}

func TestRestoredNamespaceMeetsNoLaterBlock(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{onLocal, onS3, onHDFS, withThreeMasters} {
		t.Run(kind, func(t *testing.T) {
			c := startOn(t, kind, 1)
			c.write("/only", content(1, 1000), sdk.MustCache)
			c.write("/dir/persisted", content(2, 1000), sdk.CacheThrough)
			out := c.fsadmin("backup")
			wantWords(t, out, "Backup Host        : 127.0.0.1", "Backup Entry Count : 4")
			c.write("/later", content(3, 1000), sdk.MustCache)
			c.write("/dir/later", content(4, 1000), sdk.CacheThrough)

			c.restore(regexp.MustCompile(`URI +: (.*)`).FindStringSubmatch(out)[1])
			c.wantFile("/only", content(1, 1000))
			c.wantGone("/later")
			for i := range uint64(6) { // with the serials that the later ones had
				c.write(fmt.Sprint("/new", i), content(10+i, 1000), sdk.MustCache)
				c.wantFile(fmt.Sprint("/new", i), content(10+i, 1000))
			}
			c.wantFile("/dir/later", content(4, 1000))
			c.eventually("the only copy of the later file is kept", func() error {
				if _, _, foreign := c.totals(); foreign != 1 {
					return fmt.Errorf("%d unknown blocks", foreign)
				}
				return nil
			})
			c.restart(c.Masters[len(c.Masters)-1]) // which still has the key
			c.wantFile("/new5", content(15, 1000))
		})
	}
}

func (c *cluster) backUp() string {
	return regexp.MustCompile(`URI +: (.*)`).FindStringSubmatch(c.fsadmin("backup"))[1]
}

func TestRestoreFindsWhatBecameOfFilesInMidAir(t *testing.T) {
	c := start(t, 1, "alluxio.master.worker.connect.wait.time=500ms")
	patient := c.with("alluxio.user.file.persistence.initial.wait.time=1h")
	c.write("/replaced", content(1, 10), sdk.CacheThrough)
	for _, path := range []string{"/dir/cached", "/evicted", "/replaced", "/waiting"} {
		patient.write(path, content(2, 1000), sdk.AsyncThrough)
	}
	only, through := c.begun("/only", content(3, 1000), sdk.MustCache), c.begun("/through", content(4, 1000), sdk.Through)
	backup := c.backUp()
	must(t, only.Close(), through.Close())
	for _, path := range []string{"/dir/cached", "/evicted", "/replaced"} {
		must(t, c.sdk.Persist(c.ctx, path, nil))
	}
	must(t, c.sdk.Free(c.ctx, "/evicted", nil))
	c.write("/replaced", content(5, 20), sdk.Through)
	c.awaitUsedExactly(3000)

	c.restore(backup)
	c.eventually("the later file is noticed", func() error {
		if out, err := c.Master.Run("fs", "stat", "/replaced"); !strings.Contains(out, "a later file of another length") {
			return errors.Join(errors.New(out), err)
		}
		return nil
	})
	_, err := c.Master.Run("fs", "rm", "--alluxioOnly", "/replaced")
	must(t, err)
	for path, data := range map[string][]byte{"/dir/cached": content(2, 1000), "/evicted": content(2, 1000), "/replaced": content(5, 20), "/through": content(4, 1000)} {
		c.awaitState(path, api.Persistence_PERSISTED)
		c.wantFile(path, data)
	}
	must(t, c.sdk.Persist(c.ctx, "/waiting", nil))
	c.wantInUFS("/waiting", content(2, 1000))
	c.eventually("the blocks of /only are kept", func() error {
		if _, _, foreign := c.totals(); foreign != 1 {
			return fmt.Errorf("%d unknown blocks", foreign)
		}
		return nil
	})
}

func TestRestoreKeepsAnOverwriteWhoseWorkerIsLate(t *testing.T) {
	c := start(t, 1, "alluxio.master.worker.connect.wait.time=100ms")
	c.write("/file", content(1, 1000), sdk.Through)
	c.with("alluxio.user.file.persistence.initial.wait.time=1h").write("/file", content(2, 1000), sdk.AsyncThrough)
	backup := c.backUp()
	c.Workers[0].Kill()
	must(t, c.Master.Stop(), os.RemoveAll(c.Master.Journal))
	c.Master.Properties[restoreKey] = backup
	must(t, c.Master.Start())
	c.eventually("the under-store has been looked at", func() error {
		if out, err := c.Master.Run("fs", "stat", "/file"); !strings.Contains(out, "LOST") || strings.Contains(out, "from a backup") {
			return errors.Join(errors.New(out), err)
		}
		return nil
	})
	must(t, c.Workers[0].Start())
	c.awaitState("/file", api.Persistence_TO_BE_PERSISTED)
	must(t, c.sdk.Persist(c.ctx, "/file", nil))
	c.wantInUFS("/file", content(2, 1000))
}

func TestRestoreIsNeverSkippedInSilence(t *testing.T) {
	c := startQuorum(t, 0)
	must(t, c.sdk.Mkdir(c.ctx, "/saved", &sdk.MkdirOptions{WriteType: sdk.MustCache}))
	backup := c.backUp()
	must(t, c.sdk.Remove(c.ctx, "/saved", nil), c.Master.Stop(), os.RemoveAll(c.Master.Journal))
	c.Master.Properties[restoreKey] = backup
	wantWords(t, c.Master.Start(), "stop and format every master first")

	delete(c.Master.Properties, restoreKey) // which its empty journal remembers
	for _, d := range c.Masters[1:] {
		must(t, d.Stop(), os.RemoveAll(d.Journal))
	}
	c.revive()
	wantWords(t, c.names("/"), "[saved]")
}

func TestNoBackupGoesWhereEveryUserCouldReadIt(t *testing.T) {
	c, dir := start(t, 0), t.TempDir()
	_, err := c.sdk.Mount(c.ctx, "/public", dir, &sdk.MountOptions{Shared: true})
	must(t, err)
	_, err = c.Master.Run("fsadmin", "backup", dir+"/backups")
	wantWords(t, err, "every user could read it")
}

// spoilLog changes the record of the journal's log that has a name.
func (c *cluster) spoilLog(d *testcluster.Daemon, name string) (segment string) {
	segments, _ := filepath.Glob(d.Journal + "/log/*.log")
	data, err := os.ReadFile(segments[0])
	must(c.t, err)
	data[bytes.LastIndex(data, []byte(name))]++
	must(c.t, os.WriteFile(segments[0], data, 0o600))
	return segments[0]
}

func TestTornRecordIsRepairedAndDamageNamesTheWayOut(t *testing.T) {
	c := start(t, 0)
	cacheOnly := &sdk.MkdirOptions{WriteType: sdk.MustCache}
	crash := func(spoilt string) string { // of the machine, which the database had not been synced for
		c.Master.Kill()
		must(t, os.RemoveAll(c.Master.Journal+"/namespace"))
		return c.spoilLog(c.Master, spoilt)
	}
	for _, name := range []string{"/first", "/middle", "/later", "/torn"} {
		must(t, c.sdk.Mkdir(c.ctx, name, cacheOnly))
	}
	crash("torn")
	must(t, c.Master.Start())
	wantWords(t, c.names("/"), "[first later middle]")

	segment := crash("middle")
	wantWords(t, c.Master.Start(), segment, "byte", "salvageJournal")
	backup := filepath.Join(c.Dir, "salvaged")
	out, err := c.Master.Run("salvageJournal", backup)
	must(t, err)
	wantWords(t, out, "any later change is not in it", "Wrote 2 files")
	c.restore(backup)
	wantWords(t, c.names("/"), "[first]")
}
