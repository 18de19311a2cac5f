package sdk

import (
	"context"
	"errors"
	"io/fs"
	"iter"

	"github.com/varvefs/varve/thrift/api"
)

var (
	syncNow = &api.Freshness{LoadType: api.LoadType_ALWAYS, SyncIntervalMs: 0}
	asItIs  = &api.Freshness{LoadType: api.LoadType_NEVER, SyncIntervalMs: -1}
)

// Sync brings one name into line with the under-store now: it is loaded, updated or
// forgotten. A file that is not persisted stays as it is. For the entries of a
// directory, see ListOptions.
func (c *Client) Sync(ctx context.Context, name string) error {
	return c.change("sync", name, func(master *api.MasterClient, _ []byte, path string) error {
		if _, err := master.Stat(ctx, &api.StatRequest{Path: path, Freshness: syncNow}); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
}

// NeedsSync has a name, and each below it, synced when it is next used. A restart
// of the master forgets that.
func (c *Client) NeedsSync(ctx context.Context, name string) error {
	return c.change("mark", name, func(master *api.MasterClient, _ []byte, path string) error {
		_, err := master.NeedsSync(ctx, &api.NeedsSyncRequest{Path: path})
		return err
	})
}

// Inconsistent yields the paths at and below a name that differ from the
// under-store, and changes nothing. An error ends it.
func (c *Client) Inconsistent(ctx context.Context, name string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		path, err := c.resolve(name)
		if err == nil { // a path that has never been asked for is loaded, and nothing else
			_, err = c.cluster.Master().Stat(ctx, &api.StatRequest{Path: path, Freshness: api.NewFreshness()})
		}
		if err == nil {
			err = checker{c, ctx, yield}.tree(path)
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield("", pathError("check", name, err))
		}
	}
}

var errStopped = errors.New("stopped")

type checker struct {
	*Client
	ctx   context.Context
	yield func(string, error) bool
}

func (c checker) tree(path string) error {
	if err := c.ask(&api.CheckConsistencyRequest{Path: path}); err != nil {
		return err
	}
	return c.entries(path)
}

func (c checker) entries(dir string) error {
	err := c.ask(&api.CheckConsistencyRequest{Path: dir, Entries: true})
	l := lister{client: c.Client, ctx: c.ctx, name: dir, freshness: asItIs}
	for err == nil {
		var info *FileInfo
		if info, err = l.next(); info == nil {
			break
		}
		if info.IsDir() {
			err = c.entries(info.Path)
		}
	}
	if errors.Is(err, fs.ErrNotExist) { // it has gone meanwhile, as a repair may have it
		return nil
	}
	return err
}

func (c checker) ask(request *api.CheckConsistencyRequest) error {
	for more := true; more; {
		page, err := c.cluster.Master().CheckConsistency(c.ctx, request)
		if err != nil {
			return err
		}
		for _, request.After = range page.Paths {
			if !c.yield(request.After, nil) {
				return errStopped
			}
		}
		more = page.More
	}
	return nil
}
