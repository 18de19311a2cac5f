package it

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
)

func (c *cluster) fsadmin(args ...string) string {
	c.t.Helper()
	out, err := c.Master.Run(append([]string{"fsadmin", "-Dalluxio.user.rpc.retry.max.duration=1min"}, args...)...)
	must(c.t, err)
	return out
}

func wantWords(t *testing.T, text any, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(fmt.Sprint(text), word) {
			t.Fatalf("%q is not in:\n%v", word, text)
		}
	}
}

func (c *cluster) elect(d *testcluster.Daemon) {
	c.t.Helper()
	c.fsadmin("journal", "quorum", "elect", "-address", d.JournalAddress)
}

func TestQuorumCommands(t *testing.T) {
	c := startQuorum(t, 0)
	first, second, third := c.Masters[0], c.Masters[1], c.Masters[2]
	c.elect(second)
	c.elect(first)
	third.Kill()
	wantWords(t, c.fsadmin("journal", "quorum", "info", "-domain", "MASTER"), "Journal domain\t: MASTER\nQuorum size\t: 3\nQuorum leader\t: "+first.JournalAddress,
		"AVAILABLE   | 0        | "+second.JournalAddress, "UNAVAILABLE | 0        | "+third.JournalAddress)
	wantWords(t, c.fsadmin("journal", "checkpoint"), "Successfully took a checkpoint on master 127.0.0.1")
	for says, args := range map[string][]string{
		"cannot lead":          {"elect", "-address", third.JournalAddress},
		"no master has":        {"elect", "-address", first.Address},
		"is the leader":        {"remove", "-address", first.JournalAddress},
		"which is no majority": {"remove", "-address", second.JournalAddress},
		"no job service":       {"info", "-domain", "JOB_MASTER"},
		"only a superuser":     {"remove", "-address", third.JournalAddress, "-Dalluxio.security.login.username=guest"},
	} {
		_, err := first.Run(append([]string{"fsadmin", "journal", "quorum"}, args...)...)
		wantWords(t, err, says)
	}

	c.fsadmin("journal", "quorum", "remove", "-domain", "MASTER", "-address", third.JournalAddress)
	must(t, third.Start())
	c.awaitLogged(third, 0, "was removed from the quorum")
	c.awaitQuorum(2)
	must(t, third.Stop(), os.RemoveAll(third.Journal), third.Start())
	c.awaitQuorum(3)
}

// The log is compacted, so each of them needs a snapshot.
func TestEveryMasterIsReplacedByOneWithAnEmptyDisk(t *testing.T) {
	c := startQuorum(t, 1, "alluxio.master.journal.checkpoint.period.entries=20")
	for round, d := range c.Masters {
		d.Kill()
		for i := range 20 {
			c.write(fmt.Sprint("/", round, "/", i), content(1, 1000), sdk.MustCache)
		}
		must(t, os.RemoveAll(d.Journal), d.Start())
		c.awaitQuorum(3)
	}
	for round, d := range c.Masters {
		c.restart(d)
		c.awaitQuorum(3)
		c.elect(d)
		c.wantFile(fmt.Sprint("/", round, "/19"), content(1, 1000))
	}
}

func TestOneMasterGrowsToThree(t *testing.T) {
	c := start(t, 1)
	c.write("/file", content(1, 1000), sdk.MustCache)
	must(t, c.Master.Stop())
	for range 2 { // which wait for the first, and found nothing without it
		_, err := c.AddMaster()
		must(t, err)
	}
	must(t, c.Masters[1].Start(), c.Masters[2].Start())
	c.awaitLogged(c.Masters[1], 0, "a new quorum waits for all of its masters")
	must(t, c.Master.Start())
	c.admin, c.sdk = c.callAs(rpc.ClientOptions{}), c.connect()
	c.awaitQuorum(3)
	must(t, c.Workers[0].Stop(), c.Workers[0].Start())
	c.Master.Kill()
	c.wantFile("/file", content(1, 1000))

	delete(c.Master.Properties, "alluxio.master.embedded.journal.addresses")
	wantWords(t, c.Master.Start(), "this journal belongs to the masters")
}

func TestMasterWithAnotherRootIsRefused(t *testing.T) {
	c := startQuorum(t, 0)
	must(t, c.Master.Stop())
	c.Master.Properties["alluxio.master.mount.table.root.ufs"] = t.TempDir()
	wantWords(t, c.Master.Start(), "all masters need the same")
}
