package namespace

import (
	"context"
	"errors"
	"slices"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/failpoint"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

// maxRequestID is the longest request id.
const maxRequestID = 32

// A Caller is who asks, and for a change the id that makes it safe to ask again.
type Caller struct {
	*access.User
	RequestID []byte
	Freshness
}

var system = Caller{User: access.System}

// Check says what is wrong with the request id.
func (c Caller) Check() error {
	if len(c.RequestID) > maxRequestID {
		return errs.New(errs.Invalid, "the request id has %d bytes; the limit is %d", len(c.RequestID), maxRequestID)
	}
	return nil
}

// key files an outcome under the user too, so that nobody can pick up another's.
func (c Caller) key() []byte {
	if len(c.RequestID) == 0 {
		return nil
	}
	return slices.Concat([]byte(c.Name), []byte{0}, c.RequestID)
}

// A txn is a change in the making, with its paths locked.
type txn struct {
	*Namespace
	ctx    context.Context
	caller Caller
	locked []string
	unlock func()
	// trails has one trail for each path, kept up to date as the txn commits.
	trails []state.Trail
	// earlier is set by begin if the request has taken effect already.
	earlier *record.Outcome
}

// begin locks paths, loads what the under-store has of them, and checks that the
// caller may reach them. Unless it fails, the caller must call unlock.
func (n *Namespace) begin(ctx context.Context, caller Caller, paths ...string) (*txn, error) {
	for _, path := range paths {
		if !later(caller.Since, n.stale.over(path)).IsZero() {
			// Any other error will show again, unless the request has taken effect.
			if _, _, err := n.walkInSync(ctx, caller, path); errs.KindOf(err) == errs.Unavailable {
				return nil, err
			}
		}
	}
	t, err := n.lock(ctx, caller, paths...)
	if err != nil {
		return nil, err
	}
	t.earlier, err = n.outcome(caller)
	for i := 0; i < len(paths) && err == nil && t.earlier == nil; i++ {
		if err = t.load(i); err == nil {
			err = caller.MayReach(t.trails[i].Ancestors())
		}
	}
	if err != nil {
		t.unlock()
		return nil, err
	}
	return t, nil
}

// alter runs a change to what exists at the first path, unless the request has
// taken effect already.
func (n *Namespace) alter(ctx context.Context, caller Caller, paths []string, change func(t *txn, before *record.Inode) error) error {
	t, err := n.begin(ctx, caller, paths...)
	if err != nil {
		return err
	}
	defer t.unlock()
	switch before := t.trails[0].Found(); {
	case t.earlier != nil:
		return nil
	case before == nil:
		return errs.NotFound
	default:
		return change(t, before)
	}
}

// lock locks each path from its first missing name down, since the change may
// have to create that name.
func (n *Namespace) lock(ctx context.Context, caller Caller, paths ...string) (*txn, error) {
	if err := caller.Check(); err != nil {
		return nil, err
	}
	t := &txn{Namespace: n, ctx: ctx, caller: caller, locked: slices.Clone(paths), trails: make([]state.Trail, len(paths))}
	for i, path := range paths {
		t.trails[i].Path = path
	}
	for {
		var err error
		if t.unlock, err = n.locks.Lock(ctx, t.locked...); err != nil {
			return nil, n.explainWait(err, t.locked)
		}
		if err = t.refresh(); err == nil && t.widen() {
			t.unlock()
			continue
		}
		if err != nil {
			t.unlock()
			return nil, err
		}
		return t, nil
	}
}

// widen moves locks up to the first missing names, and reports whether any moved.
func (t *txn) widen() (moved bool) {
	for i, trail := range t.trails {
		if trail.Missing != "" && len(trail.Missing) < len(t.locked[i]) {
			t.locked[i], moved = trail.Missing, true
		}
	}
	return moved
}

func (t *txn) refresh() (err error) {
	for i := range t.trails {
		if t.trails[i], err = t.State.Walk(t.trails[i].Path); err != nil {
			return err
		}
	}
	return nil
}

func (n *Namespace) outcome(caller Caller) (*record.Outcome, error) {
	if len(caller.RequestID) == 0 || failpoint.Planted("forget-requests") {
		return nil, nil
	}
	return n.State.Outcome(caller.key())
}

// lockFile locks the path that a file has, wherever it is moving. It returns
// NotFound if the file is gone.
func (n *Namespace) lockFile(ctx context.Context, caller Caller, id int64) (*txn, error) {
	for ctx.Err() == nil {
		path, err := n.State.PathOf(id)
		if err != nil {
			return nil, err
		}
		if path == "" {
			return nil, errs.NotFound
		}
		t, err := n.lock(ctx, caller, path)
		if err != nil {
			return nil, err
		}
		if found := t.trails[0].Found(); found != nil && found.ID == id {
			return t, nil
		}
		t.unlock()
	}
	return nil, errs.New(errs.Unavailable, "%v", ctx.Err())
}

// lockContent is lockFile for the file that has a content or a draft.
func (n *Namespace) lockContent(ctx context.Context, caller Caller, contentID int64) (*txn, error) {
	if path := n.leases.pathOf(contentID); path != "" { // most drafts stay where they began
		t, err := n.lock(ctx, caller, path)
		if err != nil || t.trails[0].Found().Has(contentID) {
			return t, err
		}
		t.unlock()
	}
	id, err := n.State.FileOf(contentID)
	if err != nil {
		return nil, err
	}
	t, err := n.lockFile(ctx, caller, id)
	if err == nil && !t.trails[0].Found().Has(contentID) {
		t.unlock()
		return nil, errs.NotFound
	}
	return t, err
}

// prepare commits a change that the request needs first, which may stay even if
// the request then fails.
func (t *txn) prepare(step *record.Step, change *record.Change) error {
	return errors.Join(t.execute(step, change), t.refresh())
}

// commit commits the request's own edits, after step if there is one.
func (t *txn) commit(step *record.Step, edits ...*record.Edit) error {
	return t.execute(step, t.ownChange(edits))
}

// ownChange returns a change that is remembered as the request's.
func (t *txn) ownChange(edits []*record.Edit) *record.Change {
	change := &record.Change{Edits: edits, Request: t.caller.key()}
	if change.Request != nil {
		change.Outcome = new(record.Outcome)
		if len(edits) > 0 {
			change.Outcome.ContentID = edits[len(edits)-1].After.DraftID()
		}
	}
	return change
}

// record journals a change, and then does what follows from it outside the state.
func (n *Namespace) record(entry *record.Entry) error { return n.recordUnwatched(entry, nil) }

// recordUnwatched is record for the owner of a watch, who knows of the change.
func (n *Namespace) recordUnwatched(entry *record.Entry, own *watch) error {
	if entry.Change != nil && len(entry.Change.Unlisted) > 0 { // before too, for a listing that ends in the same batch
		n.watches.note(&record.Change{Unlisted: entry.Change.Unlisted}, own)
	}
	if err := n.Append(entry); err != nil || entry.Change == nil {
		return err
	}
	n.watches.note(entry.Change, own)
	if mount := entry.Change.Mount; mount != nil {
		n.Mounts.Forget(mount.ID)
	}
	for _, edit := range entry.Change.Edits {
		if before, after := edit.Before.DraftID(), edit.After.DraftID(); before != after {
			n.leases.replace(before, after)
		}
		if edit.After == nil && edit.Before.Directory {
			n.wakeReclaimer()
			if edit.Before.IsMountPoint() {
				n.Mounts.Forget(edit.Before.ID)
			}
		}
		n.Watch(edit.Before, edit.After)
	}
	return nil
}
