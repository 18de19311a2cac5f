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
func (n *Namespace) Complete(ctx context.Context, caller Caller, contentID, length int64, gather func(*record.Draft) (*ufs.Staged, error)) error {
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
	staged, err := gather(draft)
	if err != nil {
		return err
	}

	after := clone(before)
	after.Content, after.Draft = &record.Content{ID: contentID, Length: length, BlockSize: draft.BlockSize}, nil
	after.Owner, after.Group, after.Mode, after.ModifiedMs = draft.Owner, draft.Group, draft.Mode, now()
	var step *record.Step
	switch {
	case staged != nil:
		return t.publish(after, *staged)
	case WriteType(draft.WriteType) == AsyncThrough:
		after.Content.ToBePersisted = true // an older content stays in the under-store until then
	case before.InUfs:
		after.InUfs, step = false, stepFor(record.StepKind_REMOVE, t.trails[0].Path, before)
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

// Publish gives a content that was to be persisted its place in the under-store,
// at the path that its file has by now. It returns NotFound if the content no
// longer awaits that.
func (n *Namespace) Publish(ctx context.Context, contentID int64, stagingID, receipt string) error {
	t, err := n.lockContent(ctx, system, contentID)
	if err != nil {
		return err
	}
	defer t.unlock()
	after := clone(t.trails[0].Found())
	if after.ContentID() != contentID || !after.AwaitsPersist() {
		return errs.NotFound
	}
	after.Content = clone(after.Content)
	after.Content.ToBePersisted = false
	return t.publish(after, ufs.Staged{ID: stagingID, Receipt: receipt, Length: after.Content.Length})
}

// publish replaces only the file's own earlier content: what another program
// has put at the path may be its only copy.
func (t *txn) publish(after *record.Inode, staged ufs.Staged) error {
	if err := t.persistAncestors(0); err != nil {
		return err
	}
	before := t.trails[0].Found()
	after.InUfs = true
	step := stepFor(record.StepKind_PUBLISH, t.trails[0].Path, after)
	step.StagingID, step.Receipt, step.Length, step.Force = staged.ID, staged.Receipt, staged.Length, before.InUfs
	return t.commit(step, &record.Edit{Before: before, After: after})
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
