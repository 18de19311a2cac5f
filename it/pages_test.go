package it

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

var masterPages = []string{"overview", "files", "work", "workers", "masters", "mounts", "configuration"}

// A viewer fetches one daemon's pages, under TLS if it has a configuration for that.
type viewer struct {
	*cluster
	daemon *testcluster.Daemon
	tls    *tls.Config
}

func (c *cluster) view(d *testcluster.Daemon) viewer { return viewer{cluster: c, daemon: d} }

func (v viewer) fetch(path string) (status int, body string) {
	v.t.Helper()
	scheme := "http://"
	if v.tls != nil {
		scheme = "https://"
	}
	client := http.Client{Timeout: time.Minute, Transport: &http.Transport{TLSClientConfig: v.tls, DisableKeepAlives: true}}
	response, err := client.Get(scheme + v.daemon.Pages + path)
	must(v.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(v.t, err)
	return response.StatusCode, string(text)
}

func (v viewer) want(path string, status int, words ...string) string {
	v.t.Helper()
	got, body := v.fetch(path)
	if got != status {
		v.t.Fatalf("%s has the status %d, and not %d:\n%s", path, got, status, body)
	}
	wantWords(v.t, body, words...)
	return body
}

func (v viewer) await(path string, words ...string) {
	v.t.Helper()
	v.eventually(path+" says so", func() error {
		_, body := v.fetch(path)
		for _, word := range words {
			if !strings.Contains(body, word) {
				return fmt.Errorf("%q is not in:\n%s", word, body)
			}
		}
		return nil
	})
}

// wantNowhere looks at every page of a master, and at its data.
func (v viewer) wantNowhere(word string) {
	v.t.Helper()
	for _, page := range masterPages {
		for _, path := range []string{"/" + page, "/api/v1/" + page} {
			if body := v.want(path, http.StatusOK); strings.Contains(body, word) {
				v.t.Fatalf("%s shows %q:\n%s", path, word, body)
			}
		}
	}
}

func TestOverviewSaysWhatIsAtRisk(t *testing.T) {
	c := start(t, 1, "alluxio.master.worker.timeout=3s")
	master := c.view(c.Master)
	c.write("/safe", content(1, 1000), sdk.CacheThrough)
	c.wantFile("/safe", content(1, 1000))
	master.await("/", "Healthy", "100% hits", "All is persisted", "1 live worker")
	c.view(c.Workers[0]).want("/", http.StatusOK, c.Workers[0].Tier, "of 256 MiB", "Evict")

	mend := c.breakStaging()
	c.write("/stuck", content(2, 2048), sdk.AsyncThrough)
	master.await("/", "Persists are failing", "1 file (2 KiB)")
	master.await("/work", ">/stuck<", "not a directory")
	mend()
	master.await("/", "All is persisted")

	c.write("/only", content(3, 1000), sdk.MustCache)
	master.await("/", "Some is only cached")
	c.Workers[0].Kill()
	c.awaitState("/only", api.Persistence_LOST)
	master.await("/", "Needs attention", "Files are lost")
	master.await("/work", ">/only<", "on live workers")
	master.want("/workers", http.StatusOK, "LOST")
}

func TestFileBrowserIsPaged(t *testing.T) {
	c := start(t, 1)
	for i := range 150 {
		c.putInUFS(fmt.Sprintf("/dir/%03d &?", i), nil)
	}
	master, seen := c.view(c.Master), 0
	for after := ""; ; {
		var page struct {
			Entries []struct{ Path string }
			Next    string
		}
		must(t, json.Unmarshal([]byte(master.want("/api/v1/files?path=/dir&after="+url.QueryEscape(after), http.StatusOK)), &page))
		for _, entry := range page.Entries {
			if entry.Path != fmt.Sprintf("/dir/%03d &?", seen) || len(page.Entries) > 100 {
				t.Fatalf("entry %d is %q, on a page of %d", seen, entry.Path, len(page.Entries))
			}
			seen++
		}
		if after = page.Next; after == "" {
			break
		}
	}
	if seen != 150 {
		t.Fatalf("the pages have %d entries", seen)
	}

	must(t, c.sdk.WriteFile(c.ctx, "/file", content(1, 101*512), &sdk.CreateOptions{BlockSize: 512, WriteType: sdk.CacheThrough}))
	must(t, c.sdk.Pin(c.ctx, "/file"), c.sdk.SetTTL(c.ctx, "/file", time.Hour, sdk.TTLFree))
	master.want("/files?path=/file", http.StatusOK, "100%", ">persisted<", ">pinned<", "FREE at", c.Workers[0].Address+" (MEM)", "after=99")
	master.want("/api/v1/files?path=/file&after=99", http.StatusOK, `"blocks":[{"index":100,"length":512,`)
	master.want("/files?path=/none", http.StatusNotFound, "/none")
	master.want("/api/v1/files?path=/a%00", http.StatusBadRequest, `"error"`)
}

func TestPagesShowNothingThatTheViewerMayNotSee(t *testing.T) {
	c := start(t, 1, "aws.accessKeyId=id", "aws.secretKey="+teststore.SecretKey)
	bucket := c.newBucket()
	c.mount("/bucket", bucket)
	must(t, c.sdk.Mkdir(c.ctx, "/closed", nil), c.sdk.Chmod(c.ctx, "/closed", 0o700))
	c.mount("/closed/secret-mount", teststore.Local(t.TempDir()))
	c.write("/open", []byte("secret content"), sdk.MustCache)
	must(t, c.sdk.SubmitLoad(c.ctx, "/closed/secret-mount", nil))
	defer c.breakStaging()()
	c.write("/closed/secret-file", []byte("x"), sdk.AsyncThrough)

	master := c.view(c.Master)
	master.await("/work", "not yours to see")
	master.wantNowhere("secret-")
	master.wantNowhere(teststore.SecretKey)
	master.want("/configuration", http.StatusOK, "alluxio.master.rpc.port", "SYSTEM_PROPERTY", "DEFAULT")
	master.want("/mounts", http.StatusOK, "/bucket")
	for _, path := range []string{"/closed", "/closed/secret-file", "/closed/absent"} {
		master.want("/files?path="+path, http.StatusForbidden)
	}
	for path, body := range map[string]string{
		"secret content": master.want("/files?path=/open", http.StatusOK), teststore.SecretKey: c.view(c.Workers[0]).want("/configuration", http.StatusOK),
	} {
		if strings.Contains(body, path) {
			t.Fatal(body)
		}
	}
}

func TestUnderTLSTheCertificateIsTheViewer(t *testing.T) {
	c := layOut(t, 1)
	dir := c.secure("alice", "bob")
	c.begin()
	must(t, c.sdk.Chmod(c.ctx, "/", 0o777))
	hers := c.with("varve.user.tls.certificate=" + dir + "/user-alice.pem")
	hers.write("/hers/file", nil, sdk.MustCache)
	must(t, hers.sdk.Chmod(c.ctx, "/hers", 0o700))

	viewer{c, c.Master, c.certificate(dir, dir+"/user-alice.pem")}.want("/files?path=/hers", http.StatusOK, ">file<", "what alice may see")
	viewer{c, c.Master, c.certificate(dir, dir+"/user-bob.pem")}.want("/files?path=/hers", http.StatusForbidden)
	for _, d := range c.Daemons() {
		anonymous := viewer{c, d, c.certificate(dir, dir+"/user-bob.pem")}
		anonymous.tls.Certificates, anonymous.tls.GetClientCertificate = nil, nil
		anonymous.want("/", http.StatusForbidden, "client certificate")
		anonymous.want("/metrics", http.StatusForbidden)
		anonymous.want("/healthz", http.StatusOK)
		anonymous.await("/readyz", "ok")
	}
}

func TestReadinessFollowsTheQuorum(t *testing.T) {
	c := startQuorum(t, 1)
	leader, standbys := c.leader(), c.standbys()
	for _, d := range c.Daemons() {
		c.view(d).await("/readyz", "ok")
	}
	c.view(standbys[0]).want("/files", http.StatusServiceUnavailable, "http://"+leader.Pages+"/files")
	c.view(standbys[0]).want("/", http.StatusOK, "is a standby", "1 live worker")
	standbys[0].Kill()
	c.view(leader).await("/masters", ">leader<", ">standby<", ">unavailable<")
	leader.Kill()
	for _, d := range []*testcluster.Daemon{standbys[1], c.Workers[0]} {
		c.view(d).await("/readyz", "no ", "lead")
		c.view(d).want("/readyz", http.StatusServiceUnavailable)
		c.view(d).want("/healthz", http.StatusOK)
	}
	c.revive()
}

func TestProfilesAreOptIn(t *testing.T) {
	c := layOut(t, 1)
	c.Workers[0].Properties["varve.web.pprof.enabled"] = "true"
	c.begin()
	c.view(c.Master).want("/debug/pprof/heap", http.StatusNotFound)
	c.view(c.Workers[0]).want("/debug/pprof/goroutine?debug=1", http.StatusOK, "goroutine profile")
	c.view(c.Workers[0]).want("/debug/pprof/cmdline", http.StatusNotFound)
}

func TestPagesOnLoopbackAnswerToNoForeignName(t *testing.T) {
	c := start(t, 0)
	for host, want := range map[string]int{"localhost:8080": http.StatusOK, "[::1]": http.StatusOK, "rebound.example": http.StatusMisdirectedRequest} {
		request, err := http.NewRequestWithContext(c.ctx, http.MethodGet, "http://"+c.Master.Pages+"/files", nil)
		must(t, err)
		request.Host, request.Close = host, true
		response, err := new(http.Transport).RoundTrip(request)
		must(t, err)
		if must(t, response.Body.Close()); response.StatusCode != want {
			t.Errorf("as %s: status %d, and not %d", host, response.StatusCode, want)
		}
	}
}
