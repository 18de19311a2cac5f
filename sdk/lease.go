package sdk

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/thrift/api"
)

// leases keeps the master believing in this client's writers, with one call for
// all of them.
type leases struct {
	client *Client

	mu       sync.Mutex
	writers  map[int64]*Writer // by content id
	period   time.Duration
	renewing bool
}

func (l *leases) init(client *Client) { l.client, l.writers = client, map[int64]*Writer{} }

func (l *leases) add(w *Writer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.writers[w.draft.ContentID], l.period = w, time.Duration(w.draft.LeaseMs)*time.Millisecond/4
	if !l.renewing && l.client.ctx.Err() == nil {
		l.renewing = true
		l.client.running.Go(l.renewForever)
	}
}

func (l *leases) remove(w *Writer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.writers, w.draft.ContentID)
}

func (l *leases) renewForever() {
	for _, period := l.current(); backoff.Sleep(l.client.ctx, period); {
		var ids []int64
		ids, period = l.current()
		for page := range slices.Chunk(ids, codec.MaxItems) {
			l.renew(page, period)
		}
	}
}

// current drops writers whose context has ended, in case nobody closes them.
func (l *leases) current() ([]int64, time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.writers, func(_ int64, w *Writer) bool { return w.ctx.Err() != nil })
	return slices.Collect(maps.Keys(l.writers)), l.period
}

// renew gives up in time for the next try. A master that has restarted grants a
// full period, and long sleeps between retries could use that up.
func (l *leases) renew(ids []int64, limit time.Duration) {
	ctx, cancel := context.WithTimeout(l.client.ctx, limit)
	defer cancel()
	response, err := l.client.cluster.Master().RenewLeases(ctx, &api.RenewLeasesRequest{ContentIDs: ids})
	if err != nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, id := range response.Lost {
		if w := l.writers[id]; w != nil {
			w.lost.Store(true)
		}
	}
}
