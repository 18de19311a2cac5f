package it

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

func TestMetricsCountEachWayOfReading(t *testing.T) {
	c := start(t, 1)
	master, worker := c.view(c.Master), c.view(c.Workers[0])
	c.write("/local", content(1, 3000), sdk.MustCache)
	c.wantFile("/local", content(1, 3000))
	_, err := c.open("/local").ReadAt(make([]byte, 72), 100) // which stays open
	must(t, err)
	c.putInUFS("/cold", content(2, 2048))
	remote := c.with(overTCP)
	remote.wantFile("/cold", content(2, 2048))
	remote.wantFile("/cold", content(2, 2048))
	for source, bytes := range map[string]int{"short_circuit": 3072, "remote": 4096, "ufs": 2048} {
		worker.await("/metrics", fmt.Sprintf("varve_worker_read_bytes_total{source=%q} %d\n", source, bytes))
		master.await("/metrics/prometheus", fmt.Sprintf("varve_cluster_read_bytes_total{source=%q} %d\n", source, bytes))
	}
	master.want("/metrics/prometheus/", http.StatusOK, `varve_rpc_duration_seconds_count{call="Master:create"} 1`+"\n", `varve_cluster_used_bytes{tier="MEM"} 5048`)

	mend := c.breakStaging()
	c.write("/stuck", content(3, 500), sdk.AsyncThrough)
	master.await("/metrics", `varve_unpersisted_bytes{state="failing"} 500`, `varve_unpersisted_bytes{state="cache_only"} 3000`)
	if strings.Contains(master.want("/metrics", http.StatusOK), "varve_unpersisted_age_seconds 0\n") {
		t.Fatal("what is not persisted has no age")
	}
	wantWords(t, c.fsadmin("report", "metrics"), "Cluster.BytesReadLocal  (Type: COUNTER, Value: 3072B)", "Master.FilesToBePersisted  (Type: GAUGE, Value: 1)")
	mend()
	master.await("/metrics", "varve_unpersisted_age_seconds 0\n")
}

func TestAlertRulesAndDocsNameRealMetrics(t *testing.T) {
	c := layOut(t, 1)
	dir := c.secure()
	c.begin()
	c.info("/")
	own, scraped := c.certificate(dir, dir+"/user-"+rpc.ProcessUser()+".pem"), ""
	viewer{c, c.Master, own}.await("/metrics", "varve_unpersisted_files")
	for _, d := range c.Daemons() {
		scraped += viewer{c, d, own}.want("/metrics", http.StatusOK)
	}
	rules, rulesErr := os.ReadFile("../tools/deploy/alerts.yml")
	manual, manualErr := os.ReadFile("../docs/operations.md")
	must(t, rulesErr, manualErr)
	used := regexp.MustCompile(`(varve_\w+)(?:\{(\w+)!?=("[\w:]+")\})?`).FindAllStringSubmatch(string(rules), -1)
	if len(used) < strings.Count(string(rules), "- alert:") {
		t.Fatalf("the rules use only %v", used)
	}
	for _, use := range used {
		series := "\n" + use[1] + "[ {]"
		if use[2] != "" {
			series += ".*" + use[2] + "=" + use[3]
		}
		if !regexp.MustCompile(series).MatchString(scraped) {
			t.Errorf("no daemon has %s", use[0])
		}
	}
	for _, metric := range regexp.MustCompile(`# TYPE (varve_\w+)`).FindAllStringSubmatch(scraped, -1) {
		if !strings.Contains(string(manual), "`"+metric[1]+"`") {
			t.Errorf("the manual lacks %s", metric[1])
		}
	}
}

func TestLogLevelChangesWhatDaemonsLog(t *testing.T) {
	c := start(t, 1, overTCP)
	out, err := c.Master.Run("logLevel", "--level", "debug")
	must(t, err)
	wantWords(t, out, "[master] level=DEBUG", c.Workers[0].Address+"[worker] level=DEBUG")
	c.write("/file", []byte("x"), sdk.MustCache)
	for _, d := range c.Daemons() {
		c.awaitLogged(d, 0, "level=DEBUG")
	}
	_, err = c.Master.Run("logLevel", "--level=WARN", "--target", c.Workers[0].Address)
	out, askErr := c.Master.Run("logLevel")
	must(t, err, askErr)
	wantWords(t, out, "[master] level=DEBUG", "[worker] level=WARN")
	for says, flag := range map[string]string{"LOUD": "--level=LOUD", "superuser": "-Dalluxio.security.login.username=guest", "a live worker": "--target=nowhere:1"} {
		_, err := c.Master.Run("logLevel", "--level=INFO", flag)
		wantWords(t, err, says)
	}
}

func TestLogsAreRotated(t *testing.T) {
	c := layOut(t, 0, "varve.log.size.max=1MB", "varve.log.files.retained=1", "alluxio.master.audit.logging.enabled=true")
	c.begin()
	for range 1200 { // of over 3 kB each
		_, _ = c.admin.Master().Stat(c.ctx, &api.StatRequest{Path: strings.Repeat("/"+strings.Repeat("n", 999), 3)})
	}
	c.eventually("there is the log, and one before it", func() error {
		if logs, _ := filepath.Glob(c.Dir + "/logs/master_audit*"); len(logs) != 2 {
			return fmt.Errorf("there are %v", logs)
		}
		return nil
	})
}
