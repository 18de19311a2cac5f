package namespace

import (
	"context"
	"slices"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

// maxInconsistent keeps an answer well within a frame.
const maxInconsistent = 3000

// inconsistent is outdated, and also a file whose name another program has taken.
func inconsistent(inode *record.Inode, info *ufs.Info) bool {
	return outdated(inode, info) || inode != nil && !inode.InUfs && info != nil
}

// walkAsItIs neither loads nor syncs.
func (n *Namespace) walkAsItIs(caller Caller, path string) (state.Trail, error) {
	trail, err := n.walk(caller, path)
	if err == nil && trail.Found() == nil {
		err = errs.NotFound
	}
	return trail, err
}

// Inconsistent reports whether a path differs from the under-store.
func (n *Namespace) Inconsistent(ctx context.Context, caller Caller, path string) (bool, error) {
	trail, err := n.walkAsItIs(caller, path)
	if err != nil || trail.Found().IsMountPoint() {
		return false, err
	}
	return n.differs(ctx, trail, inconsistent)
}

// InconsistentEntries returns, in order, the first paths in a directory that differ
// from the under-store and come after the given one. An entry that has not been
// loaded counts only if the directory has been listed.
func (n *Namespace) InconsistentEntries(ctx context.Context, caller Caller, path, after string) (paths []string, more bool, err error) {
	trail, err := n.walkAsItIs(caller, path)
	if err != nil || !trail.Found().Directory || !trail.Found().InUfs {
		return nil, false, err
	}
	dir := trail.Found()
	if err := caller.May(access.Read|access.Search, dir); err != nil {
		return nil, false, err
	}
	books, err := n.State.DirState(dir.ID)
	if err != nil {
		return nil, false, err
	}
	w := n.watches.start(trail)
	defer n.watches.stop(w)
	s := &scan{Namespace: n, ctx: ctx, path: path, dir: dir, findGone: true}
	s.judge = func(inode *record.Inode, info *ufs.Info) bool {
		return (inode != nil || books.Listed) && inconsistent(inode, info)
	}
	s.take = func(page []finding, _ string) error {
		for _, found := range page {
			if child := vpath.Join(path, found.name); child > after && !n.watches.touched(w, found.name) {
				paths = append(paths, child)
			}
		}
		slices.Sort(paths)
		paths, more = paths[:min(len(paths), maxInconsistent)], more || len(paths) > maxInconsistent
		return nil
	}
	if s.place, err = n.placeOf(trail); err != nil {
		return nil, false, err
	}
	exists, err := s.run()
	if err == nil && !exists {
		err = s.advance(allNames)
	}
	return paths, more, err
}
