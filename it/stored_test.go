package it

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/varvefs/varve/sdk"
)

// What a release has stored opens whole in every later one. Each archive in testdata/stored
// was written by the format that it is named after, and is never written again.

var newArchive = flag.String("stored.write", "", "add this archive, for a new format")

var storedFiles = map[string][]byte{
	"/snapshot/blocks": content(1, 3000), "/snapshot/empty": nil, "/snapshot/ünï côdé": content(2, 10), "/log/renamed": content(3, 700),
}

func (c *cluster) tar(args ...string) {
	if out, err := exec.Command("tar", args...).CombinedOutput(); err != nil {
		c.t.Fatalf("%v: %s", err, out)
	}
}

// writeArchive leaves some changes in a snapshot, and later ones only in the log.
func (c *cluster) writeArchive(archive string) {
	c.begin()
	must(c.t, c.sdk.Chown(c.ctx, "/", "keeper", "staff"))
	keeper := c.with("alluxio.security.login.username=keeper", "alluxio.user.block.size.bytes.default=1KB")
	for path, data := range storedFiles {
		keeper.write(strings.Replace(path, "/log/renamed", "/snapshot/moving", 1), data, sdk.MustCache)
	}
	_, err := c.sdk.Mount(c.ctx, "/mounted", "/usr", &sdk.MountOptions{ReadOnly: true})
	must(c.t, err)
	c.fsadmin("journal", "checkpoint")
	must(c.t, keeper.sdk.Mkdir(c.ctx, "/log", &sdk.MkdirOptions{WriteType: sdk.MustCache}), keeper.sdk.Rename(c.ctx, "/snapshot/moving", "/log/renamed"))
	for _, args := range [][]string{{"chmod", "640", "/log/renamed"}, {"pin", "/log/renamed"}, {"setTtl", "--action", "free", "/log/renamed", "36500d"}} {
		_, err := c.Master.Run(append([]string{"fs"}, args...)...)
		must(c.t, err)
	}
	c.fsadmin("backup")
	for _, d := range c.Daemons() {
		d.Kill()
	}
	must(c.t, os.CopyFS(c.Dir+"/blocks", os.DirFS(c.Workers[0].Tier)))
	c.tar("-czf", archive, "--owner=0", "--group=0", "--numeric-owner", "-C", c.Dir, "journal", "backups", "blocks")
}

func TestStoredDataOfEveryReleaseOpens(t *testing.T) {
	if *newArchive != "" {
		layOut(t, 1).writeArchive(*newArchive)
		return
	}
	t.Parallel()
	archives, _ := filepath.Glob("testdata/stored/*.tar.gz")
	if len(archives) == 0 {
		t.Fatal("there are no archives")
	}
	for _, archive := range archives {
		for _, from := range []string{"database", "snapshot and log", "backup"} {
			t.Run(filepath.Base(archive)+"/"+from, func(t *testing.T) {
				c := layOut(t, 1)
				c.tar("-xzf", archive, "--no-same-owner", "-C", c.Dir)
				must(t, os.Mkdir(c.UFS, 0o755), os.CopyFS(c.Workers[0].Tier, os.DirFS(c.Dir+"/blocks")))
				switch backups, _ := filepath.Glob(c.Dir + "/backups/varve-backup-*"); from {
				case "snapshot and log":
					must(t, os.RemoveAll(c.Master.Journal+"/namespace"))
				case "backup":
					must(t, os.RemoveAll(c.Master.Journal))
					c.Master.Properties[restoreKey] = backups[0]
				}
				c.begin()
				for path, data := range storedFiles {
					c.wantFile(path, data)
				}
				info, err := c.sdk.Stat(c.ctx, "/log/renamed")
				mounts, mountsErr := c.sdk.Mounts(c.ctx)
				must(t, err, mountsErr)
				wantWords(t, fmt.Sprintln(info.Owner, info.Mode(), info.Replication.Min, info.TTL, info.TTLAction, mounts[1].Path, mounts[1].URI, c.names("/snapshot")),
					"keeper -rw-r----- 1 876000h0m0s FREE /mounted /usr [blocks empty ünï côdé]")
				c.write("/new", content(4, 1000), sdk.CacheThrough)
			})
		}
	}
}
