package sdk

import (
	"cmp"
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// Replication says how many cached copies each block of a file is to have. A
// directory's is that of its pin, which new entries inherit.
type Replication struct {
	// Min copies are never evicted. With any, the file is pinned.
	Min int
	// Max is -1 for any number. The copies that unpersisted data needs stay all the same.
	Max int
	// Durable is the fewest of an AsyncThrough file until it is persisted.
	Durable int
	// Media are where the pinned copies belong.
	Media []string
}

// copiesOf returns nil for what the master would assume.
func (c *Client) copiesOf(options *CreateOptions) *api.Replication {
	s := &c.settings
	least, most, durable := *cmp.Or(options.MinCopies, &s.MinCopies), *cmp.Or(options.MaxCopies, &s.MaxCopies), *cmp.Or(options.DurableCopies, &s.DurableCopies)
	if least == 0 && most == -1 && durable == 1 && !c.masterLimits {
		return nil
	}
	return &api.Replication{Minimum: narrow(least), Maximum: narrow(most), Durable: narrow(durable)}
}

// ReplicationOptions configures SetReplication. A nil limit stays as it is.
type ReplicationOptions struct {
	Min, Max *int
	// Recursive sets them for every file in a tree.
	Recursive bool
}

// SetReplication sets the limits on a file's copies, and returns before the workers
// have caught up.
func (c *Client) SetReplication(ctx context.Context, name string, options *ReplicationOptions) error {
	const op = "set the replication of"
	if options == nil || options.Min == nil && options.Max == nil {
		return pathError(op, name, errs.New(errs.Invalid, "give a minimum, a maximum or both"))
	}
	request := &api.SetAttributesRequest{Recursive: options.Recursive}
	if options.Min != nil {
		request.MinimumCopies = new(narrow(*options.Min))
	}
	if options.Max != nil {
		request.MaximumCopies = new(narrow(*options.Max))
	}
	return c.setAttributes(ctx, op, name, request)
}

// Pin keeps a tree in the cache, on one of the media if any are given, and so too what
// is added to it later. The workers fetch what is missing in the background.
func (c *Client) Pin(ctx context.Context, name string, media ...string) error {
	return c.setAttributes(ctx, "pin", name, &api.SetAttributesRequest{Recursive: true, Pinned: new(true), Media: media})
}

// Unpin sets the minimum of copies to 0 in a tree.
func (c *Client) Unpin(ctx context.Context, name string) error {
	return c.setAttributes(ctx, "unpin", name, &api.SetAttributesRequest{Recursive: true, Pinned: new(false)})
}
