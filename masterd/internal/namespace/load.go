package namespace

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

// mayBeInUFS reports whether the under-store could have what a trail lacks.
func mayBeInUFS(trail state.Trail) bool {
	return trail.Missing != "" && trail.Last().Directory && trail.Last().InUfs
}

// load extends a trail by what the under-store has.
func (t *txn) load(i int) error {
	trail := t.trails[i]
	if !mayBeInUFS(trail) {
		return nil
	}
	change := &record.Change{Quiet: true}
	parent := trail.Last()
	for prefix := range vpath.Steps(trail.Path) {
		if len(prefix) < len(trail.Missing) {
			continue
		}
		info, err := t.Store.Stat(t.ctx, prefix)
		if errors.Is(err, fs.ErrNotExist) {
			break
		}
		if err != nil {
			return err
		}
		parent = t.inodeFor(parent, path.Base(prefix), info)
		if change.Edits = append(change.Edits, &record.Edit{After: parent}); !info.Dir {
			break
		}
	}
	if len(change.Edits) == 0 {
		return nil
	}
	return t.prepare(nil, change)
}

func (n *Namespace) inodeFor(parent *record.Inode, name string, info ufs.Info) *record.Inode {
	inode := &record.Inode{
		ID: n.newID(), Parent: parent.ID, Name: strings.Clone(name), Directory: info.Dir, InUfs: true,
		CreatedMs: info.Modified.UnixMilli(),
	}
	n.adopt(inode, info, true)
	return inode
}

// adopt gives an inode the content and attributes that the under-store has.
func (n *Namespace) adopt(inode *record.Inode, info ufs.Info, first bool) {
	inode.Owner, inode.Group, inode.Mode = info.Owner, info.Group, int32(info.Mode)
	inode.ModifiedMs, inode.Sticky = info.Modified.UnixMilli(), info.Sticky
	if !info.Dir {
		inode.Content = &record.Content{ID: n.newContentID(inode, first), Length: info.Length, BlockSize: n.BlockSize, UfsVersion: info.Version}
	}
}

// find returns the trail of an existing path that the user may reach. It takes
// locks only to ask the under-store.
func (n *Namespace) find(ctx context.Context, user *access.User, p string) (state.Trail, error) {
	trail, err := n.State.Walk(p)
	if err == nil {
		err = user.MayReach(trail.Ancestors())
	}
	if err == nil && mayBeInUFS(trail) && !n.absent.has(trail.Missing) {
		var t *txn
		if t, err = n.begin(ctx, Caller{User: user}, p); err == nil {
			trail = t.trails[0]
			n.absent.add(trail.Missing)
			t.unlock()
		}
	}
	if err == nil && trail.Missing != "" {
		err = errs.NotFound
	}
	return trail, err
}

// Repair brings a persisted file into line with the under-store, after a worker
// found that they differ. A new content id makes every cached block obsolete.
func (n *Namespace) Repair(ctx context.Context, fileID int64) error {
	t, err := n.lockFile(ctx, system, fileID)
	if err != nil {
		return err
	}
	defer t.unlock()
	before := t.trails[0].Found()
	if !before.Persisted() {
		return nil
	}
	after := clone(before)
	switch info, err := n.Store.Stat(ctx, t.trails[0].Path); {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case err == nil && !info.Dir && info.Version == before.Content.UfsVersion:
		return nil
	case err == nil && !info.Dir:
		n.adopt(after, info, false)
	case before.Draft != nil:
		after.Content, after.InUfs = nil, false
	default:
		after = nil
	}
	return t.execute(nil, &record.Change{Quiet: true, Edits: []*record.Edit{{Before: before, After: after}}})
}
