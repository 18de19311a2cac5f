package conf

import (
	"strings"
	"testing"
)

func TestWarnings(t *testing.T) {
	for line, want := range (pairs{
		"alluxio.master.hostnme=m":                      "unknown key, ignored; the nearest is alluxio.master.hostname",
		"alluxio.worker.tieredstore.level2.dir.path=/a": "unknown key, ignored; the nearest is " + tierKey(2, "dirs.path"),
		"alluxio.worker.scrub.rate=1MB":                 "unknown key, ignored; the nearest is varve.worker.scrub.rate",
		"spark.executor.cores=${undefined}":             "unknown key, ignored",
		"[cache]":                                       "ignored, because it is not of the form key=value",
		"alluxio.job.worker.threadpool.size=4 # more":   "has no effect: Varve has no job service",
		"alluxio.locality.rack=r1":                      "has no effect: " + notYet,
		tierKey(1, "alias") + "=SSD":                    "has no effect: " + levelsKey + " is 1",
		tierKey(0, "dirs.quota") + "=1GB,2GB":           "has more entries than the tier has folders (1); the rest are ignored",
	}) {
		file := useSite(t, line)
		got := mustLoad(t, Options{}).Warnings()
		if len(got) != 1 || !strings.HasPrefix(got[0], file+":1: ") || !strings.HasSuffix(got[0], ": "+want) {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func TestNoWarningForWhatVarveDoesAnyway(t *testing.T) {
	c := mustLoadSite(t, `
alluxio.worker.block.annotator.class=alluxio.worker.block.annotator.LRUAnnotator
alluxio.worker.allocator.class=alluxio.worker.block.allocator.MaxFreeAllocator
alluxio.master.journal.type=Embedded
alluxio.master.embedded.journal.addresses=localhost:19200
alluxio.zookeeper.enabled=false
alluxio.network.tls.enabled=false
alluxio.user.file.replication.durable=1
aws.secretKey=
`)
	equal(t, c.Warnings(), nil)
	must(t, c.Validate())
}
