//go:build browser

package it

import (
	"context"
	"flag"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
)

var (
	screenshots = flag.String("browser.screenshots", "", "a folder for a picture of each page")
	loadTime    = flag.Duration("browser.load", 0, "how long to keep reading first, so that the charts have more to show")
)

// markup is names that would do something if a page took them for anything but text.
var markup = []string{
	`"><img src=x onerror=document.title='broken'>`, `<script>document.title='broken'<`, `a&amp;b  ?c=%41#d+`, `{{.}} 'q' 数据`, strings.Repeat("long", 60),
}

// A browser is a tab of headless Chromium that can resolve no name.
type browser struct {
	t   *testing.T
	ctx context.Context

	mu         sync.Mutex
	complaints []string
}

func newBrowser(c *cluster) *browser {
	ctx, closeProgram := chromedp.NewExecAllocator(c.ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	ctx, closeTab := chromedp.NewContext(ctx)
	c.t.Cleanup(func() { closeTab(); closeProgram() })
	b := &browser{t: c.t, ctx: ctx}
	must(c.t, chromedp.Listen(ctx, func(event any) {
		b.mu.Lock()
		defer b.mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if to := e.Request.URL; !strings.HasPrefix(to, "http://127.0.0.1:") && !strings.HasPrefix(to, "data:") {
				b.complaints = append(b.complaints, "it fetches "+to)
			}
		case *log.EventEntryAdded:
			b.complaints = append(b.complaints, e.Entry.Text)
		}
	}))
	return b
}

func ask[T any](b *browser, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	must(b.t, err)
	return value
}

func (b *browser) follow(link string) {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.ctx, chromedp.Click(chromedp.CSS(link)))
	must(b.t, err)
}

// inspect looks at a page in light and dark, on a wide screen and a narrow one.
func (b *browser) inspect(name, address string, words ...string) {
	b.t.Helper()
	for _, look := range []struct {
		scheme string
		width  int64
	}{{"light", 1200}, {"dark", 1200}, {"light", 360}, {"dark", 360}} {
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.scheme}}})
		must(b.t, err, chromedp.Do(b.ctx, chromedp.EmulateViewport(look.width, 600), chromedp.Navigate(address)))
		wantWords(b.t, ask[string](b, "document.body.innerText"), words...)
		for fault, test := range map[string]string{
			"scrolls sideways":     "document.documentElement.scrollWidth > innerWidth",
			"took text for markup": "document.querySelector('script, img') != null || document.title == 'broken'",
			"has the wrong colors": fmt.Sprint("getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0] < 128 != ", look.scheme == "dark"),
		} {
			if ask[bool](b, test) {
				b.t.Errorf("%s in %v %s", name, look, fault)
			}
		}
		if *screenshots != "" {
			picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
			must(b.t, err, os.WriteFile(filepath.Join(*screenshots, fmt.Sprint(name, "-", look.scheme, "-", look.width, ".png")), picture, 0o644))
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.complaints) > 0 {
		b.t.Fatalf("%s: %v", name, b.complaints)
	}
}

// keepBusy reads in each of the three ways, by turns more and less.
func (c *cluster) keepBusy() {
	remote, data := c.with(overTCP), content(1, 4*mib)
	for i := range 60 {
		c.putInUFS(fmt.Sprint("/warehouse/part-", i), data)
	}
	for round, end := 0, time.Now().Add(*loadTime); round < 60 || time.Now().Before(end); round++ {
		path := fmt.Sprint("/warehouse/part-", round%60)
		remote.wantFile(path, data)
		for range 1 + round/100%4 {
			c.wantFile(path, data)
		}
		if round >= 60 && round%(2+round/70%5) == 0 {
			must(c.t, c.sdk.Free(c.ctx, path, nil))
		}
		time.Sleep(*loadTime / 2000)
	}
}

func TestBrowser(t *testing.T) {
	const tiers = "alluxio.worker.tieredstore."
	c := layOutAs(t, testcluster.Options{Workers: 2, Masters: 3}, "varve.master.web.user="+rpc.ProcessUser(), tiers+"levels=2", quotaKey+"=96MB",
		tiers+"level0.dirs.path=${tier}/mem", tiers+"level1.alias=SSD", tiers+"level1.dirs.path=${tier}/ssd", tiers+"level1.dirs.quota=512MB")
	c.begin()
	c.awaitQuorum(3)
	c.keepBusy()
	b, site := newBrowser(c), "http://"+c.leader().Pages
	c.view(c.leader()).await("/", "% hits")
	b.inspect("overview", site, "Healthy", "% hits", "All is persisted", "MEM", "SSD", "Short circuit")
	if drawn := ask[int](b, "[...document.querySelectorAll('.chart path:not(.grid)')].filter(p => p.getBBox().width > 0).length"); drawn != 4 {
		t.Errorf("the charts have %d lines", drawn)
	}

	must(t, c.sdk.SubmitLoad(c.ctx, "/warehouse", nil), c.sdk.Mkdir(c.ctx, "/odd", nil))
	c.awaitLoad("/warehouse", sdk.LoadSucceeded)
	defer c.breakStaging()()
	for _, name := range markup {
		c.write("/odd/"+name, content(2, 2*blockSize), sdk.AsyncThrough)
	}
	must(t, c.sdk.Pin(c.ctx, "/odd/"+markup[0]), c.sdk.SetTTL(c.ctx, "/odd/"+markup[0], time.Hour, sdk.TTLFree))
	c.view(c.leader()).await("/", "Persists are failing", "5 files")
	b.inspect("failing", site, "Persists are failing")
	b.inspect("work", site+"/work", append(slices.Clone(markup), "/warehouse", "SUCCEEDED")...)
	b.inspect("workers", site+"/workers", c.Workers[1].Address, "LIVE")
	b.inspect("masters", site+"/masters", "leader", "standby")
	b.inspect("mounts", site+"/mounts", c.UFS)
	b.inspect("configuration", site+"/configuration", quotaKey, "96MB")
	b.inspect("worker", "http://"+c.Workers[0].Pages, "/ssd", "MEM")
	b.inspect("file", site+"/files?path="+url.QueryEscape("/odd/"+markup[0]), markup[0], "pinned", "FREE at", "127.0.0.1:")
	b.inspect("files", site+"/files?path=/odd", markup...)
	for i, name := range slices.Sorted(slices.Values(markup)) {
		b.follow(fmt.Sprintf("tbody tr:nth-child(%d) a", i+1))
		if got := ask[string](b, "document.querySelector('input').value"); got != "/odd/"+name {
			t.Errorf("the link of %q leads to %q", name, got)
		}
		b.follow(".trail a:nth-child(2)")
	}
}
