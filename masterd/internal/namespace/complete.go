package namespace

import (
	"context"
	"errors"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// Complete makes a draft its file's content, in one step for readers.
//
// It calls gather, with the path locked, to learn where the bytes are: staged in
// the under-store, or with nil, all in the cache.
func (n *Namespace) Complete(ctx context.Context, caller Caller, contentID, length int64, gather func(file *record.Inode) (*ufs.Staged, error)) error {
	t, err := n.lockContent(ctx, caller, contentID)
	if errors.Is(err, errs.NotFound) {
		return n.draftGone(caller)
	}
	if err != nil {
		return err
	}
	defer t.unlock()
	before := t.trails[0].Found()
	if err := checkDraft(caller.User, before, contentID); errors.Is(err, errs.LeaseLost) {
		return n.draftGone(caller)
	} else if err != nil {
		return err
	}
	draft := before.Draft
	staged, err := gather(before)
	if err != nil {
		return err
	}

	after := clone(before)
	after.Content, after.Draft = &record.Content{ID: contentID, Length: length, BlockSize: draft.BlockSize}, nil
	after.Owner, after.Group, after.Mode, after.ModifiedMs = draft.Owner, draft.Group, draft.Mode, now()
	after.Replication, after.Expiry = before.DraftCopies().OrNil(), expiryOnComplete(before)
	var step *record.Step
	switch {
	case staged != nil:
		return t.publish(after, *staged)
	case WriteType(draft.WriteType) == AsyncThrough:
		// An older content stays in the under-store until then.
		after.Content.ToBePersisted, after.Content.PersistAfterMs = true, persistTime(draft.GetPersistWaitMs())
		if before.Persisted() {
			after.Content.Replaces = &before.Content.UfsVersion
		} else if before.Content != nil {
			after.Content.Replaces = before.Content.Replaces
		}
	case before.InUfs:
		after.InUfs, step = false, stepAt(record.StepKind_REMOVE, t.trails[0])
	}
	return t.commit(step, &record.Edit{Before: before, After: after})
}

// draftGone is the answer to completing a draft that is no more, which is a
// success if this very request completed it.
func (n *Namespace) draftGone(caller Caller) error {
	if earlier, err := n.outcome(caller); earlier != nil || err != nil {
		return err
	}
	return errLeaseLost
}

// Abandon drops a draft, and with it a file that has nothing else. A draft that
// is gone already is no error.
func (n *Namespace) Abandon(ctx context.Context, caller Caller, contentID int64) error {
	t, err := n.lockContent(ctx, caller, contentID)
	if errors.Is(err, errs.NotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	defer t.unlock()
	before := t.trails[0].Found()
	if err := checkDraft(caller.User, before, contentID); errors.Is(err, errs.LeaseLost) {
		return nil
	} else if err != nil {
		return err
	}
	edit := &record.Edit{Before: before}
	if before.Content != nil {
		edit.After = clone(before)
		edit.After.Draft = nil
	}
	return t.commit(nil, edit)
}
