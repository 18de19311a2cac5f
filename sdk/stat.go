package sdk

import (
	"cmp"
	"context"
	"iter"
	"path"
	"strconv"

	"github.com/varvefs/varve/internal/courtesy"
	"github.com/varvefs/varve/thrift/api"
)

// Stat describes a path. With the metadata cache on, the answer may miss what
// others have changed within its expiration time, but nothing this client did.
func (c *Client) Stat(ctx context.Context, name string) (*FileInfo, error) {
	return c.stat(ctx, name, c.metadata)
}

// StatID describes the file or directory that has an ID, wherever it is.
func (c *Client) StatID(ctx context.Context, id int64) (*FileInfo, error) {
	response, err := c.cluster.Master().Stat(ctx, &api.StatRequest{FileID: &id, Freshness: c.freshness})
	if err != nil {
		return nil, pathError("stat the id", strconv.FormatInt(id, 10), err)
	}
	return newFileInfo(response.Info), nil
}

func (c *Client) stat(ctx context.Context, name string, cache *metadataCache) (*FileInfo, error) {
	p, err := c.resolve(name)
	if err != nil {
		return nil, pathError("stat", name, err)
	}
	wire, generation := cache.get(p)
	if wire == nil {
		response, err := c.cluster.Master().Stat(ctx, &api.StatRequest{Path: p, Freshness: c.freshness})
		if err != nil {
			return nil, pathError("stat", name, err)
		}
		wire = response.Info
		cache.put(p, wire, generation)
	}
	return newFileInfo(wire), nil
}

// ListOptions configures List.
type ListOptions struct {
	// Reload finds what other programs have added to the under-store since the
	// directory was first listed.
	Reload bool
	// Sync also takes in what they have changed or deleted.
	Sync bool
}

// List yields a directory's entries in order of name, or a file's own. It
// fetches a page at a time, so it sees some changes made while it runs. An
// error ends it.
func (c *Client) List(ctx context.Context, name string, options *ListOptions) iter.Seq2[*FileInfo, error] {
	return func(yield func(*FileInfo, error) bool) {
		options := cmp.Or(options, new(ListOptions))
		l := lister{client: c, ctx: ctx, name: name, reload: options.Reload}
		if options.Sync {
			l.freshness = syncNow
			defer c.metadata.invalidate()
		}
		for {
			info, err := l.next()
			if info == nil && err == nil || !yield(info, err) || err != nil {
				return
			}
		}
	}
}

type lister struct {
	client    *Client
	ctx       context.Context
	name      string
	reload    bool
	freshness *api.Freshness // if not the client's

	page  []*api.FileInfo
	after string
	last  bool
}

// next returns nil at the end.
func (l *lister) next() (*FileInfo, error) {
	if len(l.page) == 0 && !l.last {
		p, err := l.client.resolve(l.name)
		if err != nil {
			return nil, pathError("list", l.name, err)
		}
		response, err := l.client.cluster.Master().ListDirectory(l.ctx, &api.ListRequest{Path: p, After: l.after, Reload: l.reload, Freshness: cmp.Or(l.freshness, l.client.freshness)})
		if err != nil {
			return nil, pathError("list", l.name, err)
		}
		l.page, l.last = response.Entries, !response.More
	}
	if len(l.page) == 0 {
		return nil, nil
	}
	courtesy.Step(len(l.page))
	wire := l.page[0]
	l.page, l.after = l.page[1:], path.Base(wire.Path)
	return newFileInfo(wire), nil
}
