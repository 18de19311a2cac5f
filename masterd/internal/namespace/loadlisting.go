package namespace

import (
	"errors"
	"io/fs"
	"strconv"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// errMoved ends the loading of a directory that is no longer at its path.
var errMoved = errors.New("the directory has moved")

// A listing brings in what the under-store has in one directory. It fetches
// without locks, and then locks only the names that it adds.
type listing struct {
	*Namespace
	path string
	dir  *record.Inode
	// removals is the directory's count from before the fetch began.
	removals int64
}

// loadChildren lists a directory in the under-store, unless that has been done.
// Callers share the work, so it belongs to none of their contexts.
func (n *Namespace) loadChildren(path string, dir *record.Inode, again bool) error {
	books, err := n.State.DirState(dir.ID)
	if err != nil || !dir.InUfs || books.Listed && !again {
		return err
	}
	l := &listing{n, path, dir, books.Removals}
	if again { // a listing under way may have begun before the caller's file appeared
		return l.run()
	}
	_, err, _ = n.listings.Do(strconv.FormatInt(dir.ID, 10), func() (any, error) { return nil, l.run() })
	return err
}

func (l *listing) run() error {
	var page []ufs.Info
	for info, err := range l.Store.List(l.term, l.path) {
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, errs.NotDir) {
			return l.end(false) // what is known is all that there is, for now
		}
		if err != nil {
			return err
		}
		child := vpath.Join(l.path, info.Name)
		if clean, err := vpath.Clean(child); clean != child {
			l.Log.Warn("left an entry of the under-store out of a listing", "path", child, "error", err)
			continue
		}
		if known, err := l.State.Child(l.dir.ID, info.Name); err != nil {
			return err
		} else if known == nil {
			page = append(page, info)
		}
		if len(page) == PageSize {
			if err := l.add(page); err != nil {
				return err
			}
			page = page[:0]
		}
	}
	if err := l.add(page); err != nil {
		return err
	}
	return l.end(true)
}

// add loads the entries of a page that are still unknown once they are locked.
func (l *listing) add(page []ufs.Info) error {
	if len(page) == 0 {
		return nil
	}
	paths := make([]string, len(page))
	for i, info := range page {
		paths[i] = vpath.Join(l.path, info.Name)
	}
	unlock, err := l.locks.Lock(l.term, paths...)
	if err != nil {
		return err
	}
	defer unlock()
	books, err := l.State.DirState(l.dir.ID)
	if err := errors.Join(err, l.checkPlace()); err != nil {
		return err
	}
	change, seen := &record.Change{Quiet: true}, make(map[string]bool, len(page))
	for i, info := range page {
		if known, err := l.State.Child(l.dir.ID, info.Name); err != nil {
			return err
		} else if known != nil || seen[info.Name] {
			continue
		}
		seen[info.Name] = true
		if books.Removals != l.removals { // this may be what left since the fetch
			if info, err = l.Store.Stat(l.term, paths[i]); errors.Is(err, fs.ErrNotExist) {
				continue
			} else if err != nil {
				return err
			}
		}
		change.Edits = append(change.Edits, &record.Edit{After: l.inodeFor(l.dir, page[i].Name, info)})
	}
	return l.record(&record.Entry{Change: change})
}

// end waits out any rename that the under-store has seen and the namespace has
// not, and then notes whether the listing was complete.
func (l *listing) end(complete bool) error {
	unlock, err := l.locks.Steady(l.term, l.path)
	if err != nil {
		return err
	}
	defer unlock()
	if err := l.checkPlace(); err != nil || !complete {
		return err
	}
	return l.record(&record.Entry{Change: &record.Change{Listed: []int64{l.dir.ID}}})
}

func (l *listing) checkPlace() error {
	trail, err := l.State.Walk(l.path)
	if err == nil && (trail.Found() == nil || trail.Found().ID != l.dir.ID) {
		return errMoved
	}
	return err
}
