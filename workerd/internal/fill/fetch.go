package fill

import (
	"errors"
	"io"

	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/errs"
)

const (
	// maxAhead is how far beyond a reader's page a request may start.
	maxAhead = 64
	// A range is cut into spread requests, of at most maxRun pages. Longer ones
	// lose less to the store's latency, and more of them share its bandwidth.
	spread, maxRun = 16, 4
	// maxRequests bounds those under way to one mount, each with a page in memory.
	// Only maxEarly of them may be for pages that nobody is waiting for yet.
	maxRequests, maxEarly = 48, 32
)

// A lane keeps a mount that hangs from holding up the others.
type lane struct {
	slots chan struct{}
	early int // guarded by the Filler's mutex
}

// start begins to fetch what is missing of a range of pages, as far as there are
// slots. It returns the fetch of the first, or nil if that is here.
func (b *Block) start(first, last int) *fetch {
	f := b.filler
	f.mu.Lock()
	defer f.mu.Unlock()
	missing := func(page int) bool { return b.fetches[page] == nil && !b.lease.Has(page) }
	longest := min((last-first+spread)/spread, maxRun)
	for page := first; page <= min(last, first+maxAhead) && (page == first || b.lane.early < maxEarly); page++ {
		var run []*fetch
		for len(run) < longest && page+len(run) <= last && missing(page+len(run)) {
			next := &fetch{done: make(chan struct{})}
			b.fetches[page+len(run)], run = next, append(run, next)
		}
		if run != nil {
			b.launch(page, run, page != first)
		}
	}
	return b.fetches[first]
}

// launch needs the mutex.
func (b *Block) launch(first int, run []*fetch, early bool) {
	f := b.filler
	if b.users++; early {
		b.lane.early++
	}
	f.running.Go(func() {
		stored, err := b.request(first, len(run)-1, func(i int) { b.end(first+i, run[i], nil) })
		f.mu.Lock()
		if early {
			b.lane.early--
		}
		f.mu.Unlock()
		// The last page is announced once this hold is gone, so that whoever waited
		// for it does not find the block in use.
		b.Close()
		for i := stored; i < len(run); i++ {
			b.end(first+i, run[i], err)
		}
	})
}

func (b *Block) end(page int, done *fetch, err error) {
	b.filler.mu.Lock()
	defer b.filler.mu.Unlock()
	delete(b.fetches, page)
	done.err = err
	close(done.done)
}

// request fetches a page and some more. It announces each but the last, and returns
// how many it has announced.
func (b *Block) request(first, more int, announce func(int)) (announced int, _ error) {
	ctx := b.filler.ctx
	select {
	case b.lane.slots <- struct{}{}:
		defer func() { <-b.lane.slots }()
	case <-ctx.Done():
		return 0, OriginError{ctx.Err()}
	}
	start, _ := b.lease.PageRange(first)
	_, end := b.lease.PageRange(first + more)
	from, err := b.origin.Read(ctx, start, end-start)
	if err != nil {
		return 0, OriginError{err}
	}
	defer from.Close()
	buf := buffers.Get(buffers.Size)
	defer buffers.Put(buf)
	for i := 0; ; i++ {
		if err := b.store(first+i, from, buf); err != nil || i == more {
			return i, err
		}
		announce(i)
	}
}

func (b *Block) store(page int, from io.Reader, buf []byte) error {
	start, end := b.lease.PageRange(page)
	data := buf[:end-start]
	if _, err := io.ReadFull(from, data); errors.Is(err, io.EOF) { // which would end a stream as if it were whole
		return OriginError{io.ErrUnexpectedEOF}
	} else if err != nil {
		return OriginError{err}
	}
	if err := b.lease.Fill(page, data); err != nil || b.lease.Has(page) {
		return err
	}
	return errs.New(errs.Unavailable, "another fetch is storing page %d", page)
}
