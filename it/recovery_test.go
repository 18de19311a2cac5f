package it

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/sdk"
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
