// Package fill brings cold blocks into the cache, page by page. A reader waits
// only for its own page, and readers of one page share one fetch. The rest of the
// range that was asked for is fetched at once, in parallel requests, and a reader
// that goes on from a run of pages gets some more ahead. Once half of a block has
// been read, the rest follows in the background.
//
// A Filler and a Block are safe for concurrent use.
package fill

import (
	"context"
	"io"
	"sync"

	"github.com/varvefs/varve/tiered"
)

// An Origin is where a block comes from.
type Origin struct {
	Mount int64
	// Read opens a range of the block, tied to one version.
	Read func(ctx context.Context, offset, length int64) (io.ReadCloser, error)
}

// An OriginError is the under-store's failure, and not the cache's.
type OriginError struct{ error }

func (e OriginError) Unwrap() error { return e.error }

// A Filler fills the blocks of one store.
type Filler struct {
	ctx     context.Context
	store   *tiered.Store
	running sync.WaitGroup

	mu     sync.Mutex
	shared map[tiered.BlockID]*shared
	lanes  map[int64]*lane // by mount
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

// A fetch is one page on its way.
type fetch struct {
	done chan struct{}
	err  error
}

// New returns a Filler whose fetches end with ctx.
func New(ctx context.Context, store *tiered.Store) *Filler {
	return &Filler{ctx: ctx, store: store, lanes: map[int64]*lane{}, shared: map[tiered.BlockID]*shared{}}
}

// Wait returns when no fetch is under way.
func (f *Filler) Wait() { f.running.Wait() }

// A Block is one reader's hold on a block that may be cold.
type Block struct {
	filler *Filler
	*shared
	origin Origin
	lane   *lane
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
	if f.lanes[origin.Mount] == nil {
		f.lanes[origin.Mount] = &lane{slots: make(chan struct{}, maxRequests)}
	}
	lane := f.lanes[origin.Mount]
	f.mu.Unlock()
	if joined {
		lease.Close()
	}
	return &Block{f, s, origin, lane}, nil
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
	if !b.lease.WasRead(page) { // or else this is a second pass, which needs nothing new
		through = max(through, page+b.runBefore(page)/runPerPageAhead)
	}
	if err := b.await(ctx, page, through); err != nil {
		return err
	}
	if 2*b.lease.NoteRead(page) >= b.lease.Pages() {
		b.Finish()
	}
	return nil
}

// runPerPageAhead keeps what is read ahead in vain to a third of what was wanted.
const runPerPageAhead = 3

// runBefore counts the pages just before this one that have been read, which is
// how long somebody has been reading in sequence.
func (b *Block) runBefore(page int) (run int) {
	for run < min(page, maxAhead) && b.lease.WasRead(page-run-1) {
		run++
	}
	return run
}

func (b *Block) await(ctx context.Context, page, through int) error {
	own := b.start(page, min(through, b.lease.Pages()-1))
	if own == nil {
		return nil
	}
	select {
	case <-own.done:
		return own.err
	case <-ctx.Done():
		return OriginError{ctx.Err()}
	}
}

// Finish fetches the rest of the block in the background. It gives up at the
// first error, which is for a reader of that page to meet.
func (b *Block) Finish() {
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
		_ = b.AwaitAll(f.ctx)
	})
}

// AwaitAll returns once the block is whole.
func (b *Block) AwaitAll(ctx context.Context) error {
	for page := range b.lease.Pages() {
		if err := b.await(ctx, page, b.lease.Pages()); err != nil {
			return err
		}
	}
	return nil
}
