package namespace

import (
	"context"
	"errors"
	"io/fs"
	"maps"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

const (
	// maxSeen bounds the names that a scan keeps to tell which entries are gone.
	// Beyond it, as in a large directory of a store that lists in no order, it asks
	// about each.
	maxSeen = 50_000
	// allNames sorts after every name, none of which has this byte.
	allNames = "\xff"
)

// A judge says whether an inode and an entry of the under-store are worth a
// finding. Either may be nil.
type judge func(*record.Inode, *ufs.Info) bool

// A finding is what the under-store had under a name, which may be nothing.
type finding struct {
	name string
	info *ufs.Info
}

// A scan compares one directory with its listing in the under-store, without locks.
type scan struct {
	*Namespace
	ctx   context.Context
	path  string
	place place
	dir   *record.Inode
	judge judge
	// findGone also looks for inodes that the listing lacks.
	findGone bool
	// take gets the findings a page at a time. All names before upTo are done.
	take func(page []finding, upTo string) error

	page       []finding
	upTo       string
	disordered bool
	seen       map[string]bool
	overflowed bool
}

// run reports whether the under-store has the directory.
func (s *scan) run() (exists bool, err error) {
	s.seen = map[string]bool{}
	listedBefore, count, leftOut := s.place.store.Traits().ListedBefore, 0, 0
	for info, err := range s.place.store.List(s.ctx, s.place.path) {
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, errs.NotDir) {
			return false, nil
		}
		if err != nil {
			return false, err
		}
		if !reachable(s.path, info) {
			if leftOut++; leftOut <= 10 {
				s.Log.Warn("left an entry out of a listing, since no path can name it", "directory", s.path, "name", info.Name)
			}
			continue
		}
		if err := s.meet(info); err != nil {
			return false, err
		}
		if count++; count%PageSize == 0 {
			upTo := s.upTo
			if listedBefore != nil && !s.disordered {
				upTo = max(upTo, listedBefore(info.Name))
			}
			if err := s.advance(upTo); err != nil {
				return false, err
			}
		}
	}
	return true, s.advance(allNames)
}

func (s *scan) meet(info ufs.Info) error {
	s.disordered = s.disordered || info.Name < s.upTo
	if s.overflowed = s.overflowed || len(s.seen) == maxSeen; s.findGone && len(s.seen) < maxSeen {
		s.seen[info.Name] = true
	}
	known, err := s.State.Child(s.dir.ID, info.Name)
	if err == nil && s.judge(known, &info) {
		s.page = append(s.page, finding{info.Name, &info})
	}
	return err
}

func (s *scan) advance(upTo string) error {
	if s.findGone && upTo > s.upTo {
		if err := s.sweep(upTo); err != nil {
			return err
		}
		maps.DeleteFunc(s.seen, func(name string, _ bool) bool { return name < upTo })
	}
	s.upTo = upTo
	return s.flush()
}

func (s *scan) flush() error {
	page := s.page
	s.page = nil
	return s.take(page, s.upTo)
}

// sweep finds the inodes that the listing has passed without naming them.
func (s *scan) sweep(upTo string) error {
	var next []*record.Inode
	if first, err := s.State.Child(s.dir.ID, s.upTo); err != nil {
		return err
	} else if first != nil {
		next = append(next, first)
	}
	for after := s.upTo; ; next = nil {
		children, err := s.State.Children(s.dir.ID, after, PageSize)
		if err != nil {
			return err
		}
		for _, child := range append(next, children...) {
			if child.Name >= upTo {
				return nil
			}
			if err := s.miss(child); err != nil {
				return err
			}
			after = child.Name
		}
		if len(children) < PageSize {
			return nil
		}
	}
}

func (s *scan) miss(child *record.Inode) (err error) {
	if s.seen[child.Name] || !s.judge(child, nil) {
		return nil
	}
	if s.overflowed {
		if info, err := s.place.child(child.Name).stat(s.ctx); err != nil || info != nil {
			return err
		}
	}
	if s.page = append(s.page, finding{name: child.Name}); len(s.page) >= PageSize {
		return s.flush()
	}
	return nil
}
