package namespace

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

// PageSize is the most entries that one call lists, or one journal entry loads
// or reclaims.
const PageSize = 1000

// ListOptions selects a page of a listing.
type ListOptions struct {
	After string
	Limit int
}

// List returns a page of a directory's entries in order of name, or a file's own.
// While the under-store is being listed, it returns those that are settled.
func (n *Namespace) List(ctx context.Context, caller Caller, path string, options ListOptions) (page []Entry, more bool, err error) {
	if options.Limit <= 0 || options.Limit > PageSize {
		options.Limit = PageSize
	}
	arrived, finder := time.Now(), caller
	if options.After != "" { // the first page has compared the directory itself
		finder.Since = time.Time{}
	}
	for {
		trail, err := n.find(ctx, finder, path)
		if err != nil {
			return nil, false, err
		}
		dir := trail.Found()
		if !dir.Directory {
			entry, err := n.entryOf(path, dir)
			return []Entry{entry}, false, err
		}
		if err := caller.May(access.Read|access.Search, dir); err != nil {
			return nil, false, err
		}
		children, more, err := n.readPage(ctx, trail, n.demandOf(caller, path, arrived), options)
		if errors.Is(err, errMoved) {
			continue
		}
		if err == nil {
			page, err = n.entriesOf(path, children)
		}
		return page, more, err
	}
}

// A demand is how recent a caller wants the under-store's listing to be.
type demand struct {
	never bool
	// Since when new entries must be in, and known ones compared. Either may be zero.
	listed, synced time.Time
}

func (n *Namespace) demandOf(caller Caller, path string, arrived time.Time) demand {
	d := demand{synced: later(caller.Since, n.stale.over(path))}
	if d.never = caller.Load == LoadNever && d.synced.IsZero(); caller.Load == LoadAlways {
		d.listed = arrived
	}
	return d
}

// listingFor returns the listing that a page has to wait for, or nil. That may be
// one that is not enough, and only has to end before the next can start.
func (n *Namespace) listingFor(trail state.Trail, d demand, firstPage bool) (_ *listing, enough bool, _ error) {
	dir := trail.Found()
	if !dir.InUfs || d.never {
		return nil, false, nil
	}
	running := n.listings.of(dir.ID) // first, since it leaves its traces before it goes
	books, err := n.State.DirState(dir.ID)
	sync, demanding := !n.synced.since(dir.ID, d.synced), !later(d.listed, d.synced).IsZero()
	switch {
	case err != nil:
		return nil, false, err
	case !books.Listed:
	case firstPage && (sync || !n.listed.since(dir.ID, d.listed)):
	case !firstPage && demanding && running != nil:
		return running, true, nil
	case !firstPage && demanding && n.failed.at(dir.ID).After(n.listed.at(dir.ID)): // in the middle of the caller's pages
	default:
		return nil, false, nil
	}
	l, err := n.joinListing(trail, sync)
	if err != nil {
		return nil, false, err
	}
	return l, !firstPage || !l.began.Before(d.listed) && (!sync || l.findGone && !l.began.Before(d.synced)), nil
}

func (n *Namespace) readPage(ctx context.Context, trail state.Trail, d demand, options ListOptions) (children []*record.Inode, more bool, err error) {
	l, enough, err := n.listingFor(trail, d, options.After == "")
	for err == nil {
		now := progress{upTo: allNames}
		if l != nil {
			now = l.progress()
		}
		ended := now.err != nil || now.upTo == allNames
		switch {
		case l != nil && ended && !enough && now.err == nil:
			l, enough, err = n.listingFor(trail, d, options.After == "")
			continue
		case now.err != nil:
			return nil, false, now.err
		case ended || enough && now.upTo > options.After:
			if children, more, err = n.childrenUpTo(trail, now.upTo, options); err != nil || ended || len(children) > 0 {
				return children, more, err
			}
		}
		select {
		case <-now.next:
		case <-ctx.Done():
			err = errs.New(errs.Unavailable, "%v", ctx.Err())
		}
	}
	return nil, false, err
}

func (n *Namespace) childrenUpTo(trail state.Trail, upTo string, options ListOptions) (children []*record.Inode, more bool, err error) {
	again, children, err := n.State.List(trail.Path, options.After, options.Limit+1)
	if err != nil {
		return nil, false, err
	}
	if found := again.Found(); found == nil || found.ID != trail.Found().ID {
		return nil, false, errMoved
	}
	more = len(children) > options.Limit || upTo != allNames
	children = slices.DeleteFunc(children[:min(len(children), options.Limit)], func(child *record.Inode) bool { return child.Name >= upTo })
	return children, more, nil
}

func (n *Namespace) entriesOf(dir string, children []*record.Inode) (page []Entry, err error) {
	page = make([]Entry, len(children))
	for i, child := range children {
		if page[i], err = n.entryOf(vpath.Join(dir, child.Name), child); err != nil {
			return nil, err
		}
	}
	return page, nil
}
