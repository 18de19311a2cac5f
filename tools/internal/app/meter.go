package app

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/bytesize"
)

// redrawPeriod also keeps a command that is soon over from showing a bar at all.
const redrawPeriod = 200 * time.Millisecond

// A Meter is a progress bar of bytes. It is nil unless standard error is a terminal,
// and then its methods do nothing. It is safe for concurrent use.
type Meter struct {
	app         *App
	done, total atomic.Int64
	began       time.Time
	stop        context.CancelFunc
	running     sync.WaitGroup
	// These are guarded by the App's mutex.
	bar   *progressbar.ProgressBar
	shown bool
}

// Meter starts the bar. It calls total in the background, and until that returns
// more than 0 shows no time left.
func (a *App) Meter(ctx context.Context, total func(context.Context) int64) *Meter {
	if !term.IsTerminal(int(os.Stderr.Fd())) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	m := &Meter{app: a, began: time.Now(), bar: progressbar.NewOptions64(-1,
		progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetWidth(20), progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd(),
	)}
	ctx, m.stop = context.WithCancel(ctx)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.meter = m
	m.running.Go(func() { m.total.Store(total(ctx)) })
	m.running.Go(func() {
		for backoff.Sleep(ctx, redrawPeriod) {
			m.draw()
		}
	})
	return m
}

func (m *Meter) draw() {
	m.app.mu.Lock()
	defer m.app.mu.Unlock()
	done, total := m.done.Load(), m.total.Load()
	m.bar.Describe(describe(done, total, time.Since(m.began)))
	if total > 0 {
		if done = min(done, total-1); m.bar.GetMax64() != total { // a full bar is never drawn again
			m.bar.ChangeMax64(total)
		}
	}
	_, _, m.shown = m.bar.Set64(done), m.bar.RenderBlank(), true
}

// describe goes by the average. The library's own rate suits only an even flow.
func describe(done, total int64, spent time.Duration) string {
	rate, text := float64(done)/spent.Seconds(), bytesize.Format(done)
	if total > 0 {
		text += " of " + bytesize.Format(total)
	}
	if text += ", " + bytesize.Format(int64(rate)) + "/s"; total > done && done > 0 {
		text += fmt.Sprintf(", %v left", time.Duration(math.Ceil(min(float64(total-done)/rate, 1e9)))*time.Second)
	}
	return text
}

// erase needs the App's mutex.
func (m *Meter) erase() {
	if m != nil && m.shown {
		_, m.shown = m.bar.Clear(), false
	}
}

// Add counts bytes as done.
func (m *Meter) Add(bytes int64) {
	if m != nil {
		m.done.Add(bytes)
	}
}

// Count returns a writer that adds what passes.
func (m *Meter) Count(to io.Writer) io.Writer {
	if m == nil {
		return to
	}
	return counter{to, m}
}

type counter struct {
	to    io.Writer
	meter *Meter
}

func (c counter) Write(p []byte) (int, error) {
	n, err := c.to.Write(p)
	c.meter.Add(int64(n))
	return n, err
}

// Close takes the bar away.
func (m *Meter) Close() {
	if m == nil {
		return
	}
	m.stop()
	m.running.Wait()
	m.app.mu.Lock()
	defer m.app.mu.Unlock()
	m.erase()
	m.app.meter = nil
}
