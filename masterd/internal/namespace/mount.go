package namespace

import (
	"cmp"
	"context"
	"path"
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// MountOptions are those that can be changed later.
type MountOptions struct {
	ReadOnly, Shared bool
	Properties       map[string]string
}

var errNotSuper = errs.New(errs.Permission, "permission denied: only a superuser can change the mounts")

// Mount puts an under-store at a path that does not exist.
func (n *Namespace) Mount(ctx context.Context, caller Caller, p, uri string, options MountOptions) error {
	switch earlier, err := n.outcome(caller); {
	case !caller.Super():
		return errNotSuper
	case err != nil || earlier != nil:
		return err
	case p == "/":
		return errs.New(errs.Exists, "the root's under-store is set by alluxio.master.mount.table.root.ufs")
	}
	draft := n.Mounts.Draft(&record.Mount{
		URI: uri, Options: options.Properties, ReadOnly: options.ReadOnly, Shared: options.Shared, Owner: caller.Name, Group: caller.GroupOr(caller.Name),
	})
	defer draft.Close()
	root, info, err := try(ctx, draft)
	if err != nil {
		return err
	}
	t, err := n.begin(ctx, caller, p)
	if err != nil {
		return err
	}
	defer t.unlock()
	switch trail := t.trails[0]; {
	case t.earlier != nil:
		return nil
	case trail.Found() != nil:
		return errs.New(errs.Exists, "already exists, here or in the under-store above it; a mount needs a new name")
	default:
		if err := t.checkParent(trail, false); err != nil {
			return err
		}
	}
	point := t.inodeFor(root, t.trails[0].Last(), path.Base(p), info)
	point.Mount, draft.ID = &point.ID, point.ID
	return t.commitMount(root, &record.Edit{After: point})
}

// try makes sure that a store can be used. Its error is final, so that whoever is
// waiting hears of a wrong address at once.
func try(ctx context.Context, m *mounts.Mount) (root place, info ufs.Info, err error) {
	root = place{mount: m, path: "/"}
	if root.store, err = m.Store(); err == nil {
		err = root.store.Check(ctx)
	}
	if err == nil {
		info, err = root.store.Stat(ctx, "/")
	}
	if kind := errs.KindOf(err); kind == errs.Unavailable || kind == errs.NotFound {
		err = errs.New(errs.Invalid, "%v", err)
	}
	return root, info, err
}

// commitMount refuses a store that overlaps another: two paths for one file would
// each keep a cache that the other's changes do not reach.
func (t *txn) commitMount(root place, edits ...*record.Edit) error {
	t.mounting.Lock()
	defer t.mounting.Unlock()
	own := root.store.Traits().Location
	for other, err := range t.Mounts.All(0) {
		if err != nil {
			return err
		}
		store, err := other.Store()
		if err != nil || other.ID == root.mount.ID {
			continue // one that cannot be opened cannot be in use
		}
		if theirs := store.Traits().Location; strings.HasPrefix(own, theirs) || strings.HasPrefix(theirs, own) {
			at, _ := t.State.PathOf(other.ID) // the message can do without
			return errs.New(errs.Exists, "%s overlaps %s, which is mounted at %s", root.mount.URI, other.URI, at)
		}
	}
	change := t.ownChange(edits)
	change.Mount = root.mount.Mount
	return t.execute(nil, change)
}

// UpdateMount replaces a mount's options. It takes no lock on the mount's tree,
// where a change may be waiting for the very credentials that it brings.
func (n *Namespace) UpdateMount(ctx context.Context, caller Caller, p string, options MountOptions) error {
	if earlier, err := n.outcome(caller); err != nil || earlier != nil {
		return err
	}
	trail, err := n.walkAsItIs(caller, p)
	if err == nil {
		err = checkMountPoint(caller, trail.Found())
	}
	if err != nil {
		return err
	}
	n.updating.Lock()
	defer n.updating.Unlock()
	present, err := n.Mounts.Get(trail.Found().ID)
	if err != nil {
		return err
	}
	next := clone(present.Mount)
	next.Options, next.ReadOnly, next.Shared, next.Revision = options.Properties, options.ReadOnly, options.Shared, next.Revision+1
	draft := n.Mounts.Draft(next)
	defer draft.Close()
	root, _, err := try(ctx, draft)
	if err != nil {
		return err
	}
	return (&txn{Namespace: n, ctx: ctx, caller: caller}).commitMount(root)
}

func checkMountPoint(caller Caller, inode *record.Inode) error {
	switch {
	case !caller.Super():
		return errNotSuper
	case inode.ID == record.RootID:
		return errs.New(errs.Invalid, "the root's under-store is set in the site file, by alluxio.master.mount.table.root.*")
	case !inode.IsMountPoint():
		return errs.New(errs.Invalid, "not a mount point")
	}
	return nil
}

// Unmount forgets a mount's tree, and leaves the under-store as it is.
func (n *Namespace) Unmount(ctx context.Context, caller Caller, p string) error {
	caller.Freshness = Freshness{} // the store may be dead
	if trail, err := n.walkAsItIs(caller, p); err == nil && n.checkUnmount(caller, p, trail.Found()) == nil {
		n.giveUpOn(trail.Found().ID)
	}
	return n.alter(ctx, caller, []string{p}, func(t *txn, point *record.Inode) error {
		if err := n.checkUnmount(caller, p, point); err != nil {
			return err
		}
		t.updating.Lock()
		defer t.updating.Unlock()
		defer t.forgetAbsences()
		change := t.ownChange([]*record.Edit{{Before: point}})
		change.Unlisted = []int64{point.Parent}
		return t.execute(nil, change)
	})
}

func (n *Namespace) checkUnmount(caller Caller, p string, point *record.Inode) error {
	if err := cmp.Or(checkMountPoint(caller, point), n.checkNoMountBelow(p)); err != nil {
		return err
	}
	return n.checkAllPersisted(p, point)
}

func (n *Namespace) checkNoMountBelow(dir string) error {
	for id, err := range n.State.MountIDs(0) {
		at := ""
		if err == nil {
			at, err = n.State.PathOf(id)
		}
		if err != nil {
			return err
		}
		if at != dir && vpath.Within(at, dir) {
			return errs.New(errs.NotEmpty, "%s is a mount point; unmount it first", at)
		}
	}
	return nil
}

func (n *Namespace) checkAllPersisted(p string, dir *record.Inode) error {
	return n.eachChild(dir, func(child *record.Inode) error {
		switch {
		case child.Directory:
			return n.checkAllPersisted(vpath.Join(p, child.Name), child)
		case !follows(child):
			return errs.New(errs.NotEmpty, "%s is not in the under-store, and would be lost; wait until it is persisted, or copy it elsewhere and remove it",
				vpath.Join(p, child.Name))
		}
		return nil
	})
}
