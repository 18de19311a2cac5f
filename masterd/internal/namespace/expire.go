package namespace

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/lanes"
	"github.com/varvefs/varve/masterd/internal/record"
)

// maxOverdue bounds the reasons that are remembered.
const maxOverdue = 10_000

// overdue has why the actions of lifetimes have failed, by inode.
type overdue struct {
	mu      sync.Mutex
	reasons map[int64]string
}

// note reports whether the outcome is news.
func (o *overdue) note(id int64, err error) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err == nil {
		delete(o.reasons, id)
		return false
	}
	if o.reasons == nil || len(o.reasons) >= maxOverdue {
		o.reasons = map[int64]string{}
	}
	old := o.reasons[id]
	o.reasons[id] = err.Error()
	return old != err.Error()
}

// Overdue says why an inode has outlived its TTL, or returns "".
func (n *Namespace) Overdue(inode *record.Inode) string {
	if inode.Expiry == nil || inode.Expiry.AtMs > now() {
		return ""
	}
	n.overdue.mu.Lock()
	defer n.overdue.mu.Unlock()
	return n.overdue.reasons[inode.ID]
}

// expireForever reads only the index of what is due. An action that fails stays due.
func (n *Namespace) expireForever() {
	actions := &lanes.Set{Work: func(ctx context.Context, id int64) {
		if err := n.expire(ctx, id); n.overdue.note(id, err) && ctx.Err() == nil {
			path, _ := n.State.PathOf(id) // it is only for the log
			n.Log.Warn("a TTL is over, and its action has failed; it will be tried again", "path", path, "error", err)
		}
	}}
	defer actions.Wait()
	for pause := time.Duration(0); backoff.Sleep(n.term, pause); {
		if pause = min(n.TTLInterval, 100*time.Millisecond); n.Settling() {
			continue
		}
		pause = n.TTLInterval
		for id, err := range n.State.Expired(now()) {
			var inode *record.Inode
			if err == nil {
				inode, err = n.State.Inode(id)
			}
			if err != nil {
				n.Log.Warn("cannot look for paths whose TTL is over", "error", err)
			} else if inode != nil && !actions.Add(n.term, inode.MountID(), id) {
				pause = min(pause, time.Minute)
			}
			if n.term.Err() != nil {
				return
			}
		}
	}
}

func (n *Namespace) expire(ctx context.Context, id int64) error {
	t, err := n.lockFile(ctx, system, id)
	if errors.Is(err, errs.NotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	path, inode := t.trails[0].Path, t.trails[0].Found()
	due := inode.Expiry != nil && inode.Expiry.AtMs <= now()
	if due {
		t.caller = Caller{User: n.User(inode.Expiry.User)}
	}
	switch {
	case !due:
	case inode.Draft != nil:
		err = errors.New("it is being written")
	case inode.Expiry.Action == record.ExpiryAction_FREE:
		t.unlock()
		return n.freeExpired(ctx, t.caller, path, inode)
	default:
		err = t.removeExpired(path, inode)
	}
	t.unlock()
	return err
}

func (t *txn) removeExpired(path string, inode *record.Inode) error {
	mount, err := t.Mounts.Get(inode.MountID())
	if err != nil {
		return err
	}
	options := RemoveOptions{Recursive: true, Unchecked: inode.Expiry.Unchecked, exact: true}
	if options.KeepInUFS = mount.ReadOnly || inode.Expiry.Action == record.ExpiryAction_DELETE_ALLUXIO; options.KeepInUFS {
		err = t.checkNothingPending(inode)
	}
	if err == nil {
		err = t.remove(path, inode, options)
	}
	if err == nil {
		t.Log.Info("a TTL is over", "path", path, "action", inode.Expiry.Action, "kept in the under-store", options.KeepInUFS)
	}
	return err
}

// checkNothingPending keeps a TTL that spares the under-store from taking what was
// meant to be there.
func (t *txn) checkNothingPending(inode *record.Inode) error {
	switch {
	case inode.Directory:
		return t.eachChild(inode, t.checkNothingPending)
	case inode.AwaitsPersist(), inode.Draft != nil:
		return fmt.Errorf("%q is still to be persisted", inode.Name)
	}
	return nil
}

// freeExpired ends the TTL once nothing is left that waiting could free. Meanwhile it
// leaves alone what was created after the time was over.
func (n *Namespace) freeExpired(ctx context.Context, caller Caller, path string, expired *record.Inode) (failure error) {
	caller.Load = LoadNever // what is not known is not cached
	for part := (Progress{}); ; {
		var err error
		if part, err = n.Visit(ctx, caller, path, part.ResumeAfter, func(entry Entry) error {
			if entry.ID != expired.ID && entry.CreatedMs > expired.Expiry.AtMs || entry.Content != nil && !entry.Persisted() && !entry.AwaitsPersist() {
				return nil
			}
			return n.free(ctx, caller, entry, true)
		}); err != nil {
			return err
		}
		for _, f := range part.Failures {
			if errs.KindOf(f.Err) != errs.Permission && failure == nil {
				failure = fmt.Errorf("free %s: %w", f.Path, f.Err)
			}
		}
		if part.ResumeAfter == "" {
			break
		}
	}
	if failure != nil {
		return failure
	}
	t, err := n.lockFile(ctx, system, expired.ID)
	if err != nil {
		return err
	}
	defer t.unlock()
	before := t.trails[0].Found()
	if !before.Expiry.Equals(expired.Expiry) {
		return nil
	}
	after := clone(before)
	after.Expiry = nil
	return t.commit(nil, &record.Edit{Before: before, After: after})
}
