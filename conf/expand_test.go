package conf

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestReferencesSeeEveryLayer(t *testing.T) {
	useSite(t, "base=/srv/${CLUSTER}\nalluxio.work.dir=${base}/${alluxio.master.port}\nalluxio.logs.dir=${user.home}/logs")
	c := mustLoad(t, Options{Flags: pairs{"CLUSTER": "blue"}})
	equal(t, valueOf(t, c, journalKey), "/srv/blue/19998/journal")
	p, err := LoadProcess(Options{Flags: pairs{"CLUSTER": "blue", "alluxio.worker.rpc.port": "a mistake elsewhere"}})
	must(t, err)
	equal(t, p, ProcessSettings{WorkDir: "/srv/blue/19998", LogsDir: os.Getenv("HOME") + "/logs"})
	equal(t, c.Warnings(), nil)
}

func TestBadReferences(t *testing.T) {
	var doubling, chain string
	for i := range 60 {
		doubling += fmt.Sprintf("v%d=${v%d}${v%[2]d}\n", i, i+1)
	}
	for i := range 100 {
		chain += fmt.Sprintf("v%d=${v%d}\n", i, i+1)
	}
	for site, complaint := range (pairs{
		"alluxio.work.dir=${HOME}":                    "${HOME}, which is not set",
		"alluxio.work.dir=${alluxio.worker.hostname}": "which is not set",
		"alluxio.work.dir=/${a":                       "without a closing }",
		"alluxio.work.dir=${alluxio.logs.dir}":        "alluxio.work.dir -> alluxio.logs.dir -> alluxio.work.dir",
		"a=/x # note\nalluxio.work.dir=${a}":          "may or may not start a comment",
		doubling + "v60=x\nalluxio.work.dir=${v0}":    "past the limit",
		chain + "v100=x\nalluxio.work.dir=${v0}":      "chain of more than",
	}) {
		_, err := loadSite(t, site)
		wantError(t, err, complaint)
		if strings.Contains(err.Error(), "\n") {
			t.Errorf("the keys that depend on the bad one complain too:\n%v", err)
		}
	}
}
