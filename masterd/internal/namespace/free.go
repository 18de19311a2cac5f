package namespace

import (
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
)

// Free has the cached blocks of a part of a tree dropped. It takes only what the
// under-store has, and what is pinned only with force, which unpins it.
func (n *Namespace) Free(ctx context.Context, caller Caller, root, after string, force bool) (Progress, error) {
	return n.Visit(ctx, caller, root, after, func(entry Entry) error { return n.free(ctx, caller, entry, force) })
}

func (n *Namespace) free(ctx context.Context, caller Caller, entry Entry, force bool) error {
	if err := caller.May(access.Read, entry.Inode); err != nil {
		return err
	}
	pinned := entry.Copies().Minimum > 0
	switch {
	case entry.Directory:
	case entry.Content == nil:
		return errs.New(errs.Invalid, "it is still being written")
	case entry.AwaitsPersist():
		return errs.New(errs.Invalid, "it is not persisted yet, so the cache has its only copy; fs persist waits for that")
	case !entry.Persisted():
		return errs.New(errs.Invalid, "it is not persisted, so the cache has its only copy; persist it first")
	case pinned && !force:
		return errs.New(errs.Invalid, "it is pinned; unpin it, or force (-f), which does that")
	}
	if pinned && force {
		if err := n.SetAttributes(ctx, Caller{User: caller.User}, entry.Path, Attributes{Pinned: new(false)}); err != nil {
			return err
		}
	}
	if !entry.Directory { // this needs no lock, since a content stays persisted for as long as it exists
		n.Uncache(entry.Content.ID)
	}
	return nil
}
