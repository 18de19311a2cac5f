package namespace

import (
	"context"
	"errors"
	"io/fs"
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/mounts"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

// A place is where a path of the namespace is, or would be, in an under-store.
type place struct {
	mount *mounts.Mount
	store ufs.Store
	path  string
}

// pathInMount returns a trail's path from its mount point on.
func pathInMount(trail state.Trail) string {
	id, depth := trail.Last().MountID(), 0
	if id == record.RootID {
		return trail.Path
	}
	for prefix := range vpath.Steps(trail.Path) {
		if depth++; trail.Inodes[depth].ID == id {
			return "/" + strings.TrimPrefix(trail.Path[len(prefix):], "/")
		}
	}
	return "" // which cannot be: an inode is below its mount point
}

func (n *Namespace) placeOf(trail state.Trail) (p place, err error) {
	if p.mount, err = n.Mounts.Get(trail.Last().MountID()); err == nil {
		p.store, err = p.mount.Store()
	}
	p.path = pathInMount(trail)
	return p, err
}

func (p place) child(name string) place { return place{p.mount, p.store, vpath.Join(p.path, name)} }

// stat returns nil if there is nothing.
func (p place) stat(ctx context.Context) (*ufs.Info, error) {
	info, err := p.store.Stat(ctx, p.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return &info, err
}

// step starts a step at the place of a trail.
func stepAt(kind record.StepKind, trail state.Trail) *record.Step {
	return &record.Step{Kind: kind, Mount: trail.Last().MountID(), Path: pathInMount(trail)}
}

// stepFor is stepAt for a step that gives an entry an inode's attributes.
func stepFor(kind record.StepKind, trail state.Trail, inode *record.Inode) *record.Step {
	step := stepAt(kind, trail)
	step.Owner, step.Group, step.Mode = inode.Owner, inode.Group, inode.Mode
	return step
}

// checkWritable refuses a change at a path of a read-only mount.
func (n *Namespace) checkWritable(trail state.Trail) error {
	mount, err := n.Mounts.Get(trail.Last().MountID())
	if err == nil && mount.ReadOnly {
		return errs.New(errs.Permission, "permission denied: %s is mounted read-only", mount.URI)
	}
	return err
}

// checkFitsUFS refuses now what could never be persisted.
func (n *Namespace) checkFitsUFS(trail state.Trail) error {
	p, err := n.placeOf(trail)
	if err != nil {
		return err
	}
	return p.store.Traits().CheckPath(p.path)
}
