// Package fill brings cold blocks into the cache, page by page. A reader waits
// only for its own page, and readers of one page share one fetch. Reading on
// from a run of pages fetches as many ahead, in parallel. Once half of a block
// is there, the rest follows in the background.
//
// A Filler and a Block are safe for concurrent use.
package fill

import (
	"context"
	"io"
	"sync"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/tiered"
)

const (
	// maxAhead is the most pages that are fetched beyond the one a reader needs.
	maxAhead = 8
	// maxFetches bounds the fetches under way, each of which has a page in memory.
	maxFetches = 32
)

// An Origin opens a range of a block in its under-store, tied to one version.
type Origin func(ctx context.Context, offset, length int64) (io.ReadCloser, error)

// A Filler fills the blocks of one store.
type Filler struct {
	ctx     context.Context
	store   *tiered.Store
	slots   chan struct{}
	running sync.WaitGroup

	mu     sync.Mutex
	shared map[tiered.BlockID]*shared
}

// shared is what the readers and fetches of one block have in common.
type shared struct {
	id    tiered.BlockID
	lease *tiered.Lease
	// These are guarded by the Filler's mutex.
	users     int
	fetches   map[int]*fetch
	finishing bool
}

type fetch struct {
	done chan struct{}
	err  error
}

// New returns a Filler whose fetches end with ctx.
func New(ctx context.Context, store *tiered.Store) *Filler {
	return &Filler{ctx: ctx, store: store, slots: make(chan struct{}, maxFetches), shared: map[tiered.BlockID]*shared{}}
}

// Wait returns when no fetch is under way.
func (f *Filler) Wait() { f.running.Wait() }

// A Block is one reader's hold on a block that may be cold.
type Block struct {
	filler *Filler
	*shared
	origin Origin
}

// Open starts or joins the filling of a block.
func (f *Filler) Open(id tiered.BlockID, length int64, origin Origin) (*Block, error) {
	lease, err := f.store.LeasePages(id, length)
	if err != nil {
		return nil, err
	}
	f.mu.Lock()
	s := f.shared[id]
	joined := s != nil && s.lease.SameCopy(lease)
	if !joined {
		s = &shared{id: id, lease: lease, fetches: map[int]*fetch{}}
		f.shared[id] = s
	}
	s.users++
	f.mu.Unlock()
	if joined {
		lease.Close()
	}
	return &Block{f, s, origin}, nil
}

// Lease gives access to the pages that Await has confirmed. It stays the block's.
func (b *Block) Lease() *tiered.Lease { return b.lease }

// Close ends the hold. Fetches that it began go on.
func (b *Block) Close() {
	f := b.filler
	f.mu.Lock()
	b.users--
	last := b.users == 0
	if last && f.shared[b.id] == b.shared {
		delete(f.shared, b.id)
	}
	f.mu.Unlock()
	if last {
		b.lease.Close()
	}
}

// Await returns once a page is in the cache. The reader will go on up to the
// page through, so those between are fetched too.
func (b *Block) Await(ctx context.Context, page, through int) error {
	if err := b.await(ctx, page, max(through-page, b.runBefore(page))); err != nil {
		return err
	}
	if have, all := b.lease.Pages(); have < all && 2*have >= all {
		b.finish()
	}
	return nil
}

// runBefore counts the pages just before this one that are here already, which
// is how long somebody has been reading in sequence.
func (b *Block) runBefore(page int) (run int) {
	for run < min(page, maxAhead) && b.lease.Has(page-run-1) {
		run++
	}
	return run
}

func (b *Block) await(ctx context.Context, page, ahead int) error {
	own := b.start(page)
	_, all := b.lease.Pages()
	// Reading ahead takes no slot that a waiting reader could use.
	for next := page + 1; next <= page+min(ahead, maxAhead) && next < all && len(b.filler.slots) < maxFetches/2; next++ {
		b.start(next)
	}
	if own == nil {
		return nil
	}
	select {
	case <-own.done:
		return own.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// start returns the fetch of a page, or nil if the page is here.
func (b *Block) start(page int) *fetch {
	f := b.filler
	f.mu.Lock()
	defer f.mu.Unlock()
	if under := b.fetches[page]; under != nil || b.lease.Has(page) {
		return under
	}
	next := &fetch{done: make(chan struct{})}
	b.fetches[page] = next
	b.users++
	f.running.Go(func() {
		next.err = b.fetch(page)
		f.mu.Lock()
		delete(b.fetches, page)
		f.mu.Unlock()
		b.Close()
		close(next.done)
	})
	return next
}

func (b *Block) fetch(page int) error {
	f := b.filler
	select {
	case f.slots <- struct{}{}:
		defer func() { <-f.slots }()
	case <-f.ctx.Done():
		return f.ctx.Err()
	}
	start, end := b.lease.PageRange(page)
	from, err := b.origin(f.ctx, start, end-start)
	if err != nil {
		return err
	}
	defer from.Close()
	data := buffers.Get(int(end - start))
	defer buffers.Put(data)
	if _, err := io.ReadFull(from, data); err != nil {
		return err
	}
	if err := b.lease.Fill(page, data); err != nil || b.lease.Has(page) {
		return err
	}
	return errs.New(errs.Unavailable, "another fetch is storing page %d", page)
}

// finish fetches the rest of the block in the background. It gives up at the
// first error, which is for a reader of that page to meet.
func (b *Block) finish() {
	f := b.filler
	f.mu.Lock()
	defer f.mu.Unlock()
	if b.finishing {
		return
	}
	b.finishing = true
	b.users++
	f.running.Go(func() {
		defer b.Close()
		_, all := b.lease.Pages()
		for page := range all {
			if b.await(f.ctx, page, maxAhead/2) != nil {
				return
			}
		}
	})
}
