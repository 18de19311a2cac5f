package leader

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

func (m masterCalls) SetAttributes(ctx context.Context, r *api.SetAttributesRequest) (*api.SetAttributesResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.SetAttributesResponse, error) {
		attrs, err := t.attributesOf(r)
		switch {
		case err != nil:
			return nil, err
		case !r.Recursive:
			return &api.SetAttributesResponse{}, t.names.SetAttributes(ctx, t.asker(ctx, r.RequestID, r.Freshness), path, attrs)
		}
		progress, err := t.names.SetAttributesBelow(ctx, t.asker(ctx, nil, r.Freshness), path, r.After, attrs)
		return &api.SetAttributesResponse{Progress: wireProgress(progress)}, err
	})
}

// attributesOf finds what would be wrong for any path, so that a tree fails once.
func (t *term) attributesOf(r *api.SetAttributesRequest) (namespace.Attributes, error) {
	attrs := namespace.Attributes{
		Mode: r.Mode, Owner: r.Owner, Group: r.Group, ModifiedMs: r.ModifiedMs,
		Pinned: r.Pinned, Media: slices.Compact(r.Media), MinCopies: r.MinimumCopies, MaxCopies: r.MaximumCopies,
	}
	limits := &record.Replication{Minimum: r.GetMinimumCopies(), Maximum: -1, Durable: 1}
	if r.MaximumCopies != nil {
		limits.Maximum = *r.MaximumCopies
	}
	_, err := t.modeOr(r.Mode, 0)
	err = errors.Join(err, namespace.CheckCopies(limits))
	for _, name := range []*string{r.Owner, r.Group} {
		if name != nil {
			err = errors.Join(err, rpc.CheckName(*name))
		}
	}
	unknown := slices.IndexFunc(r.Media, func(medium string) bool { return !slices.Contains(t.Settings.Media, medium) })
	switch {
	case err != nil:
	case unknown >= 0:
		err = errs.New(errs.Invalid, "there is no medium %.40q; alluxio.master.tieredstore.global.mediumtype and the tiers' aliases give %s",
			r.Media[unknown], strings.Join(t.Settings.Media, ", "))
	case len(attrs.Media) > len(t.Settings.Media):
		err = errs.New(errs.Invalid, "a medium is named twice")
	case len(r.Media) > 0 && !r.GetPinned():
		err = errs.New(errs.Invalid, "media go with a pin")
	case r.Lifetime != nil && r.Recursive:
		err = errs.New(errs.Invalid, "a directory's lifetime covers all that is below it, and is not set recursively")
	case r.Lifetime != nil:
		attrs.Lifetime, err = t.lifetimeOr(r.Lifetime)
	}
	return attrs, err
}

// lifetimeOr returns the lifetime that a request gives, or the default.
func (t *term) lifetimeOr(given *api.Lifetime) (*namespace.Lifetime, error) {
	switch {
	case given == nil && t.Defaults.TTL < 0:
		return nil, nil
	case given == nil:
		action, err := record.ExpiryActionFromString(t.Defaults.TTLAction)
		return &namespace.Lifetime{Ms: t.Defaults.TTL.Milliseconds(), Action: action}, err
	case given.Action < api.ExpiryAction_DELETE || given.Action > api.ExpiryAction_DELETE_ALLUXIO:
		return nil, errs.New(errs.Invalid, "%d is not an action for a TTL", given.Action)
	}
	return &namespace.Lifetime{Ms: given.Ms, Action: record.ExpiryAction(given.Action)}, nil
}
