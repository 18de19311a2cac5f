package sdk

import (
	"cmp"
	"context"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// A TTLAction is what happens to a path, and all below it, when its time is over.
// Pins do not stop it.
type TTLAction string

const (
	// TTLDelete deletes it, in the under-store too unless that is mounted read-only.
	TTLDelete TTLAction = "DELETE"
	// TTLFree unpins and frees it. What is not persisted stays.
	TTLFree TTLAction = "FREE"
	// TTLDeleteAlluxio deletes it and leaves the under-store as it is.
	TTLDeleteAlluxio TTLAction = "DELETE_ALLUXIO"
)

func lifetime(ttl time.Duration, action TTLAction) (*api.Lifetime, error) {
	wire, err := api.ExpiryActionFromString(string(action))
	if err != nil {
		return nil, errs.New(errs.Invalid, "%q is not an action; there are DELETE, FREE and DELETE_ALLUXIO", action)
	}
	if ttl < 0 {
		ttl = -time.Millisecond
	}
	return &api.Lifetime{Ms: ttl.Milliseconds(), Action: wire}, nil
}

// lifetimeOf returns that of a new entry, or nil for what the master would assume.
func (c *Client) lifetimeOf(ttl time.Duration, action TTLAction) (*api.Lifetime, error) {
	if ttl = cmp.Or(ttl, c.settings.TTL); ttl < 0 && !c.masterLimits {
		return nil, nil
	}
	return lifetime(ttl, cmp.Or(action, TTLAction(c.settings.TTLAction)))
}

// SetTTL has an action taken some time from now, with this user's rights. It replaces
// the path's earlier TTL, and a negative one only does that.
func (c *Client) SetTTL(ctx context.Context, name string, ttl time.Duration, action TTLAction) error {
	const op = "set the TTL of"
	wire, err := lifetime(ttl, action)
	if err != nil {
		return pathError(op, name, err)
	}
	return c.setAttributes(ctx, op, name, &api.SetAttributesRequest{Lifetime: wire})
}

// UnsetTTL removes a path's own TTL.
func (c *Client) UnsetTTL(ctx context.Context, name string) error {
	return c.SetTTL(ctx, name, -1, TTLDelete)
}
