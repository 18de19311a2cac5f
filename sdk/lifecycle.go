package sdk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/varvefs/varve/thrift/api"
)

// FreeOptions configures Free.
type FreeOptions struct {
	// Force unpins, instead of failing on what is pinned.
	Force bool
}

// Free drops the cached blocks of a tree. It fails for each file that is not
// persisted, and leaves that as it is.
func (c *Client) Free(ctx context.Context, name string, options *FreeOptions) error {
	defer c.metadata.invalidate()
	return c.inParts("free", name, func(path, after string) (*api.TreeProgress, error) {
		response, err := c.cluster.Master().Free(ctx, &api.FreeRequest{Path: path, After: after, Force: options != nil && options.Force, Freshness: c.freshness})
		if err != nil {
			return nil, err
		}
		return response.Progress, nil
	})
}

// PersistOptions configures Persist.
type PersistOptions struct {
	Each
	// Delay comes before the first attempt at each file.
	Delay time.Duration
	// Timeout, if set, bounds the wait for each file.
	Timeout time.Duration
}

// Persist returns once the under-store has a tree. For a file that fails or times out,
// the master keeps trying.
func (c *Client) Persist(ctx context.Context, name string, options *PersistOptions) error {
	options = cmp.Or(options, new(PersistOptions))
	return c.each(ctx, name, options.Each, func(info *FileInfo) error {
		if info.Persistence == Persisted {
			return nil
		}
		waiting, cancel := ctx, func() {}
		if options.Timeout > 0 {
			waiting, cancel = context.WithTimeout(ctx, options.Timeout)
		}
		defer cancel()
		_, err := c.cluster.Master().Persist(waiting, &api.PersistRequest{Path: info.Path, DelayMs: options.Delay.Milliseconds()})
		if err != nil && ctx.Err() == nil && errors.Is(waiting.Err(), context.DeadlineExceeded) {
			err = fmt.Errorf("not persisted after %v (%w); the master keeps trying", options.Timeout, waiting.Err())
		}
		return pathError("persist", info.Path, err)
	})
}
