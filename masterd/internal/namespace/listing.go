package namespace

import (
	"errors"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

// errMoved ends the loading of a directory that is no longer at its path.
var errMoved = errors.New("the directory has moved")

// A listing brings in what the under-store has in one directory, a page at a time,
// and locks only the names that it changes. Its callers share it, and can use the
// names that it is done with.
type listing struct {
	scan
	watch *watch
	began time.Time

	mu   sync.Mutex
	last progress
}

// A progress is one state of a listing.
type progress struct {
	// upTo is allNames once the listing has ended well.
	upTo string
	err  error
	// next is closed when there is another.
	next chan struct{}
}

// listings has at most one for each directory.
type listings struct {
	mu      sync.Mutex
	running map[int64]*listing
}

func (ls *listings) of(dir int64) *listing {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.running[dir]
}

// joinListing returns the listing of a directory, which it starts if there is none.
// A sync also updates and drops what is known.
func (n *Namespace) joinListing(trail state.Trail, sync bool) (*listing, error) {
	p, err := n.placeOf(trail)
	if err != nil {
		return nil, err
	}
	ls, dir := &n.listings, trail.Last()
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if l := ls.running[dir.ID]; l != nil {
		return l, nil
	}
	l := &listing{began: time.Now(), watch: n.watches.start(trail), last: progress{next: make(chan struct{})}}
	l.scan = scan{Namespace: n, ctx: n.term, path: trail.Path, place: p, dir: dir, judge: unknown, findGone: sync, take: l.apply}
	if sync {
		l.judge = outdated
	}
	ls.running[dir.ID] = l
	n.running.Go(func() {
		err := l.run()
		if err != nil {
			n.failed.set(dir.ID, time.Now())
		}
		n.watches.stop(l.watch)
		ls.mu.Lock()
		delete(ls.running, dir.ID)
		ls.mu.Unlock()
		if err != nil {
			l.announce("", err)
		} else {
			l.announce(allNames, nil)
		}
	})
	return l, nil
}

// unknown is the judge of a listing that only adds.
func unknown(inode *record.Inode, info *ufs.Info) bool {
	return (inode == nil || !inode.InUfs) && outdated(inode, info)
}

func (l *listing) progress() progress {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.last
}

func (l *listing) announce(upTo string, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.last.next)
	l.last = progress{upTo, err, make(chan struct{})}
}

func (l *listing) run() error {
	exists, err := l.scan.run()
	if err != nil {
		return err
	}
	// This waits out any rename that the under-store has seen and the namespace has not.
	unlock, err := l.locks.Steady(l.term, l.path)
	if err != nil {
		return err
	}
	defer unlock()
	if err := l.checkPlace(); err != nil || !exists { // what is known is all that there is, for now
		return err
	}
	books, err := l.State.DirState(l.dir.ID)
	if err == nil && !books.Listed {
		err = l.record(&record.Entry{Change: &record.Change{Listed: []int64{l.dir.ID}}})
	}
	if err != nil {
		return err
	}
	if l.listed.set(l.dir.ID, l.began); l.findGone {
		l.synced.set(l.dir.ID, l.began)
	}
	if l.watches.unlisted(l.watch) { // which is asked last, so that it has the last word
		defer l.forgetAbsences()
		return l.record(&record.Entry{Change: &record.Change{Unlisted: []int64{l.dir.ID}}})
	}
	if l.disordered {
		return errs.New(errs.Invalid, "the under-store listed the directory out of order, so entries may have been passed over; list it again")
	}
	return nil
}

// apply takes in a page of findings, as far as they still hold once they are locked.
func (l *listing) apply(page []finding, upTo string) error {
	paths := make([]string, len(page))
	for i, found := range page {
		paths[i] = vpath.Join(l.path, found.name)
	}
	unlock, err := l.locks.Lock(l.term, paths...)
	if err != nil {
		return err
	}
	defer unlock()
	change, done := &record.Change{Quiet: true}, make(map[string]bool, len(page))
	err = l.checkPlace()
	for _, found := range page {
		if err == nil && !done[found.name] {
			done[found.name], err = true, l.applyOne(change, found)
		}
	}
	if err == nil && len(change.Edits) > 0 {
		err = l.recordUnwatched(&record.Entry{Change: change}, l.watch)
	}
	if err == nil && upTo != allNames {
		l.announce(upTo, nil)
	}
	return err
}

func (l *listing) applyOne(change *record.Change, found finding) error {
	known, err := l.State.Child(l.dir.ID, found.name)
	if err != nil || !l.judge(known, found.info) {
		return err
	}
	// The watch does not see a write deeper down, which brings a directory back.
	pruning := known != nil && known.Directory && (found.info == nil || !found.info.Dir)
	if pruning || l.watches.touched(l.watch, found.name) {
		if found.info, err = l.place.child(found.name).stat(l.term); err != nil || !l.judge(known, found.info) {
			return err
		}
	}
	return l.reconcile(change, l.place, l.dir, found.name, known, found.info)
}

// checkPlace also covers a move between the caller's walk and the start of the watch.
func (l *listing) checkPlace() error {
	trail, err := l.State.Walk(l.path)
	if found := trail.Found(); err == nil && (found == nil || found.ID != l.dir.ID || !found.InUfs || l.watches.moved(l.watch)) {
		return errMoved
	}
	return err
}
