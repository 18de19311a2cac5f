package sdk

import (
	"context"
	"io/fs"
	"time"

	"github.com/varvefs/varve/thrift/api"
)

// Chmod sets the nine permission bits.
func (c *Client) Chmod(ctx context.Context, name string, mode fs.FileMode) error {
	return c.setAttributes(ctx, "chmod", name, &api.SetAttributesRequest{Mode: new(int32(mode &^ fs.ModeDir))})
}

// ChmodAll is Chmod for a tree.
func (c *Client) ChmodAll(ctx context.Context, name string, mode fs.FileMode) error {
	return c.setAttributes(ctx, "chmod", name, &api.SetAttributesRequest{Mode: new(int32(mode &^ fs.ModeDir)), Recursive: true})
}

// Chown sets the owner and the group. An empty one stays as it is.
func (c *Client) Chown(ctx context.Context, name, owner, group string) error {
	return c.setAttributes(ctx, "chown", name, &api.SetAttributesRequest{Owner: unlessEmpty(owner), Group: unlessEmpty(group)})
}

// ChownAll is Chown for a tree.
func (c *Client) ChownAll(ctx context.Context, name, owner, group string) error {
	return c.setAttributes(ctx, "chown", name, &api.SetAttributesRequest{Owner: unlessEmpty(owner), Group: unlessEmpty(group), Recursive: true})
}

func unlessEmpty(name string) *string {
	if name == "" {
		return nil
	}
	return &name
}

// SetModTime sets the modification time, in Varve only.
func (c *Client) SetModTime(ctx context.Context, name string, modified time.Time) error {
	return c.setAttributes(ctx, "set the time of", name, &api.SetAttributesRequest{ModifiedMs: new(modified.UnixMilli())})
}

func (c *Client) setAttributes(ctx context.Context, op, name string, request *api.SetAttributesRequest) error {
	request.RequestID, request.Freshness = c.cluster.RequestID(), c.freshness
	defer c.metadata.invalidate()
	return c.inParts(op, name, func(path, after string) (*api.TreeProgress, error) {
		request.Path, request.After = path, after
		response, err := c.cluster.Master().SetAttributes(ctx, request)
		if err != nil {
			return nil, err
		}
		return response.Progress, nil
	})
}
