package namespace

import (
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
}

// SetAttributes changes a path's attributes. Owner, group and mode reach the
// under-store. The time does not, since a file's version may depend on it.
func (n *Namespace) SetAttributes(ctx context.Context, caller Caller, path string, attrs Attributes) error {
	return n.alter(ctx, caller, []string{path}, func(t *txn, before *record.Inode) error { return t.setAttributes(before, attrs) })
}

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
	if after.Draft != nil && after.Content == nil { // or completing would undo the change
		after.Draft = clone(after.Draft)
		after.Draft.Owner, after.Draft.Group, after.Draft.Mode = after.Owner, after.Group, after.Mode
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
