package namespace

import (
	"cmp"
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
)

// Attributes are those to set; nil leaves one as it is.
type Attributes struct {
	Mode         *int32
	Owner, Group *string
	ModifiedMs   *int64
	// Pinned raises the minimum of copies to 1, on Media, or sets it to 0.
	Pinned *bool
	Media  []string
	// These are for files.
	MinCopies, MaxCopies *int32
	Lifetime             *Lifetime
}

// SetAttributes changes a path's attributes. Owner, group and mode reach the
// under-store. The time does not, since a file's version may depend on it.
func (n *Namespace) SetAttributes(ctx context.Context, caller Caller, path string, attrs Attributes) error {
	return n.alter(ctx, caller, []string{path}, func(t *txn, before *record.Inode) error { return t.setAttributes(before, attrs) })
}

// SetAttributesBelow does the same for a part of a tree.
func (n *Namespace) SetAttributesBelow(ctx context.Context, caller Caller, root, after string, attrs Attributes) (Progress, error) {
	return n.Visit(ctx, caller, root, after, func(entry Entry) error {
		if entry.Directory && attrs.counts() {
			return nil
		}
		return n.SetAttributes(ctx, Caller{User: caller.User}, entry.Path, attrs)
	})
}

func (a Attributes) counts() bool { return a.MinCopies != nil || a.MaxCopies != nil }

func (t *txn) setAttributes(before *record.Inode, attrs Attributes) error {
	if err := attrs.check(t.caller.User, before); err != nil {
		return err
	}
	rights := attrs.Mode != nil || attrs.Owner != nil || attrs.Group != nil
	if err := t.checkWritable(t.trails[0]); err != nil && rights {
		return err
	}
	after := clone(before)
	set(&after.Mode, attrs.Mode)
	set(&after.Owner, attrs.Owner)
	set(&after.Group, attrs.Group)
	set(&after.ModifiedMs, attrs.ModifiedMs)
	if after.Draft != nil { // or completing would undo the change
		after.Draft = clone(after.Draft)
		set(&after.Draft.Mode, attrs.Mode)
		if set(&after.Draft.Group, attrs.Group); after.Content == nil { // an overwrite stays its writer's
			after.Draft.Owner = after.Owner
		}
	}
	if err := cmp.Or(attrs.setCopies(after), t.setLifetime(after, attrs.Lifetime)); err != nil {
		return err
	}
	if !rights && attrs.ModifiedMs == nil && after.Equals(before) {
		return nil
	}
	var step *record.Step
	if before.InUfs && rights {
		// Only what was asked for: another program may have changed the rest there.
		step = stepAt(record.StepKind_SET_ATTRIBUTES, t.trails[0])
		step.Mode = -1
		set(&step.Mode, attrs.Mode)
		set(&step.Owner, attrs.Owner)
		set(&step.Group, attrs.Group)
	}
	return t.commit(step, &record.Edit{Before: before, After: after, TimeSet: attrs.ModifiedMs != nil})
}

func (a Attributes) setCopies(inode *record.Inode) error {
	if !a.counts() && a.Pinned == nil {
		return nil
	}
	if a.counts() && inode.Directory {
		return errs.New(errs.IsDir, "is a directory, and only files have copies; set them for all that is in it (-R)")
	}
	copies := clone(inode.Copies())
	set(&copies.Minimum, a.MinCopies)
	set(&copies.Maximum, a.MaxCopies)
	if a.Pinned != nil && *a.Pinned {
		copies.Minimum, copies.Media = max(copies.Minimum, 1), a.Media
	} else if a.Pinned != nil || copies.Minimum == 0 {
		copies.Minimum, copies.Media = 0, nil
	}
	inode.Replication = copies.OrNil()
	return CheckCopies(copies)
}

// CheckCopies says what is wrong with some limits.
func CheckCopies(r *record.Replication) error {
	switch {
	case r.Minimum < 0:
		return errs.New(errs.Invalid, "the minimum of copies is %d, and cannot be negative", r.Minimum)
	case r.Maximum < -1:
		return errs.New(errs.Invalid, "the maximum of copies is %d; -1 sets no limit, and nothing below that has a meaning", r.Maximum)
	case r.Maximum >= 0 && r.Maximum < r.Minimum:
		return errs.New(errs.Invalid, "the maximum of copies, %d, would be below the minimum, %d", r.Maximum, r.Minimum)
	case r.Durable < 1:
		return errs.New(errs.Invalid, "the number of durable copies is %d, and must be 1 or more", r.Durable)
	}
	return nil
}

func (a Attributes) check(user *access.User, inode *record.Inode) error {
	switch {
	case user.Super():
		return nil
	case a.Owner != nil && *a.Owner != inode.Owner:
		return errs.New(errs.Permission, "permission denied: only a superuser can change an owner")
	case user.Name != inode.Owner && (a.Mode != nil || a.Group != nil):
		return errs.New(errs.Permission, "permission denied: user %s is not the owner, %s", user.Name, inode.Owner)
	case a.Group != nil && *a.Group != inode.Group && !user.In(*a.Group):
		return errs.New(errs.Permission, "permission denied: user %s is not in the group %s", user.Name, *a.Group)
	case user.Name != inode.Owner:
		return user.May(access.Write, inode)
	}
	return nil
}

func set[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}
