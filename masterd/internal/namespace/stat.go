package namespace

import (
	"cmp"
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
)

// An Entry is a file or directory at a path.
type Entry struct {
	*record.Inode
	Path string
	// UFSPath is the path within the mount. A listing leaves it out.
	UFSPath string
	// Children counts a directory's known children.
	Children int64
	// TimeMs is when it was last modified; for a directory, its children too.
	TimeMs int64
}

func (n *Namespace) entryOf(path string, inode *record.Inode) (Entry, error) {
	entry := Entry{Inode: inode, Path: path, TimeMs: inode.ModifiedMs}
	if !inode.Directory {
		return entry, nil
	}
	dir, err := n.State.DirState(inode.ID)
	entry.Children, entry.TimeMs = dir.Children, cmp.Or(dir.ModifiedMs, inode.ModifiedMs)
	return entry, err
}

// Stat describes a path.
func (n *Namespace) Stat(ctx context.Context, caller Caller, path string) (Entry, error) {
	trail, err := n.find(ctx, caller, path)
	if err != nil {
		return Entry{}, err
	}
	entry, err := n.entryOf(path, trail.Found())
	entry.UFSPath = pathInMount(trail)
	return entry, err
}

// Open describes a file that the user may read.
func (n *Namespace) Open(ctx context.Context, caller Caller, path string) (Entry, error) {
	entry, err := n.Stat(ctx, caller, path)
	switch {
	case err != nil:
		return entry, err
	case entry.Directory:
		return entry, errs.IsDir
	}
	return entry, caller.May(access.Read, entry.Inode)
}

// Reopen is Open for a file that may have moved.
func (n *Namespace) Reopen(ctx context.Context, caller Caller, fileID int64) (Entry, error) {
	return n.byID(ctx, caller, fileID, n.Open)
}

// StatID is Stat for an entry wherever it is.
func (n *Namespace) StatID(ctx context.Context, caller Caller, id int64) (Entry, error) {
	return n.byID(ctx, caller, id, n.Stat)
}

func (n *Namespace) byID(ctx context.Context, caller Caller, fileID int64, byPath func(context.Context, Caller, string) (Entry, error)) (Entry, error) {
	for ctx.Err() == nil {
		path, err := n.State.PathOf(fileID)
		if path == "" {
			return Entry{}, cmp.Or(err, error(errs.NotFound))
		}
		entry, err := byPath(ctx, caller, path)
		if err == nil && entry.ID == fileID {
			return entry, nil
		}
		// An error is the file's own only if the file is still there.
		if again, _ := n.State.PathOf(fileID); err != nil && again == path && errs.KindOf(err) != errs.NotFound {
			return Entry{}, err
		}
	}
	return Entry{}, errs.New(errs.Unavailable, "%v", ctx.Err())
}
