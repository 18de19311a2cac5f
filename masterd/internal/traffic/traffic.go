// Package traffic remembers the last hour of the cluster's reads. A History is safe for
// concurrent use.
package traffic

import (
	"context"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/thrift/api"
)

const (
	period = 10 * time.Second
	kept   = int(time.Hour/period) + 1
)

// A History samples counters that only rise.
type History struct {
	counts func() api.Traffic

	mu      sync.Mutex
	samples []Sample
}

// A Sample has bytes up to a time.
type Sample struct {
	Time time.Time `json:"time"`
	api.Traffic
}

// NewHistory begins one.
func NewHistory(counts func() api.Traffic) *History {
	return &History{counts: counts, samples: []Sample{{time.Now(), counts()}}}
}

// Keep takes samples until ctx ends.
func (h *History) Keep(ctx context.Context) {
	for backoff.Sleep(ctx, period) {
		h.mu.Lock()
		h.samples = append(h.samples[max(0, len(h.samples)+1-kept):], Sample{time.Now(), h.counts()})
		h.mu.Unlock()
	}
}

// Samples returns at least two, the last of them taken now. That replaces one so recent
// that no worker may have reported since.
func (h *History) Samples() []Sample {
	h.mu.Lock()
	defer h.mu.Unlock()
	n := len(h.samples)
	if n > 1 && time.Since(h.samples[n-1].Time) < period/2 {
		n--
	}
	return append(h.samples[:n:n], Sample{time.Now(), h.counts()})
}

// Since returns the bytes between an earlier sample and this one.
func (s Sample) Since(earlier Sample) Sample {
	s.ShortCircuit, s.Remote, s.Ufs = s.ShortCircuit-earlier.ShortCircuit, s.Remote-earlier.Remote, s.Ufs-earlier.Ufs
	return s
}

// Served is what clients have read.
func (s Sample) Served() int64 { return s.ShortCircuit + s.Remote }

// Spared is how much of that the under-stores did not have to deliver. Whatever was fetched
// counts against it, also ahead of a reader or for a load.
func (s Sample) Spared() int64 { return max(0, s.Served()-s.Ufs) }

// HitRatio is the share that was spared, or 0 if nothing was read.
func (s Sample) HitRatio() float64 { return float64(s.Spared()) / float64(max(1, s.Served())) }
