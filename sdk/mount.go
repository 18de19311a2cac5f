package sdk

import (
	"cmp"
	"context"
	"slices"

	"github.com/varvefs/varve/thrift/api"
)

// MountOptions configures Mount and UpdateMount.
type MountOptions struct {
	ReadOnly bool
	// Shared gives everybody the owner's rights on the entries that are found.
	Shared bool
	// Properties are keys of the under-store, such as s3a.accessKeyId.
	Properties map[string]string
}

func (o *MountOptions) wire() *api.MountOptions {
	o = cmp.Or(o, new(MountOptions))
	return &api.MountOptions{ReadOnly: o.ReadOnly, Shared: o.Shared, Properties: o.Properties}
}

// A Mount is an under-store at a path. Its credentials are masked.
type Mount struct {
	ID        int64
	Path, URI string
	MountOptions
}

// Mount puts an under-store at a name that does not exist, once the master has
// tried it. It takes a superuser, and returns a warning for each property that has
// no effect.
func (c *Client) Mount(ctx context.Context, name, uri string, options *MountOptions) (warnings []string, err error) {
	err = c.change("mount", name, func(master *api.MasterClient, id []byte, path string) error {
		response, err := master.Mount(ctx, &api.MountRequest{RequestID: id, Path: path, URI: uri, Options: options.wire()})
		if err == nil {
			warnings = response.Warnings
		}
		return err
	})
	return warnings, err
}

// UpdateMount replaces all of a mount's options, and keeps what is cached.
func (c *Client) UpdateMount(ctx context.Context, name string, options *MountOptions) (warnings []string, err error) {
	err = c.change("update the mount", name, func(master *api.MasterClient, id []byte, path string) error {
		response, err := master.UpdateMount(ctx, &api.UpdateMountRequest{RequestID: id, Path: path, Options: options.wire()})
		if err == nil {
			warnings = response.Warnings
		}
		return err
	})
	return warnings, err
}

// Unmount forgets a mount, and leaves its under-store as it is. While a file in it
// is not persisted, the error is ErrNotEmpty.
func (c *Client) Unmount(ctx context.Context, name string) error {
	return c.change("unmount", name, func(master *api.MasterClient, id []byte, path string) error {
		_, err := master.Unmount(ctx, &api.UnmountRequest{RequestID: id, Path: path})
		return err
	})
}

// Mounts returns the mounts in order of path, so the root first.
func (c *Client) Mounts(ctx context.Context) (mounts []Mount, err error) {
	for request, more := new(api.ListMountsRequest), true; more; {
		page, err := c.cluster.Master().ListMounts(ctx, request)
		if err != nil {
			return nil, err
		}
		for _, m := range page.Mounts {
			mounts = append(mounts, Mount{m.ID, m.Path, m.URI, MountOptions{m.Options.ReadOnly, m.Options.Shared, m.Options.Properties}})
			request.After = m.ID
		}
		more = page.More
	}
	slices.SortFunc(mounts, func(a, b Mount) int { return cmp.Compare(a.Path, b.Path) })
	return mounts, nil
}
