package namespace

import (
	"context"
	"errors"

	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
)

// PageSize is the most entries that one call lists, or one journal entry loads
// or reclaims.
const PageSize = 1000

// ListOptions selects a page of a listing.
type ListOptions struct {
	After string
	Limit int
	// Reload looks in the under-store even if the directory was listed before.
	Reload bool
}

// List returns a page of a directory's entries in order of name, or a file's own.
func (n *Namespace) List(ctx context.Context, user *access.User, path string, options ListOptions) (page []Entry, more bool, err error) {
	if options.Limit <= 0 || options.Limit > PageSize {
		options.Limit = PageSize
	}
	for {
		trail, err := n.find(ctx, user, path)
		if err != nil {
			return nil, false, err
		}
		dir := trail.Found()
		if !dir.Directory {
			entry, err := n.entryOf(path, dir)
			return []Entry{entry}, false, err
		}
		if err := user.May(access.Read|access.Search, dir); err != nil {
			return nil, false, err
		}
		if err := n.loadChildren(path, dir, options.Reload && options.After == ""); errors.Is(err, errMoved) {
			continue
		} else if err != nil {
			return nil, false, err
		}
		trail, children, err := n.State.List(path, options.After, options.Limit+1)
		if err != nil {
			return nil, false, err
		}
		if found := trail.Found(); found != nil && found.ID == dir.ID {
			page, err = n.entriesOf(path, children[:min(len(children), options.Limit)])
			return page, len(children) > options.Limit, err
		}
	}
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
