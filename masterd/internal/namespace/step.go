package namespace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/failpoint"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// takeStep returns the change that follows from an intent's step: the intent's own,
// with what could not be known before. With again, an earlier try may have begun it.
func (n *Namespace) takeStep(ctx context.Context, intent *record.Intent, again bool) (_ *record.Change, err error) {
	step := intent.Step
	mount, err := n.Mounts.Get(step.Mount)
	if err != nil {
		return nil, err
	}
	store, err := mount.Store()
	if err != nil && again {
		return nil, errs.New(errs.Unavailable, "%v", err)
	} else if err != nil {
		return nil, err
	}
	if err := n.Fence(); err != nil {
		return nil, err
	}
	failpoint.Reach("fenced-" + step.Kind.String())
	at := place{mount, store, step.Path}
	defer func() {
		// A store that refuses even a look cannot say what the earlier try has done.
		if again && errors.Is(err, fs.ErrPermission) {
			if _, lookErr := at.stat(ctx); errors.Is(lookErr, fs.ErrPermission) || errs.KindOf(lookErr) == errs.Unavailable {
				err = errs.New(errs.Unavailable, "%v", err)
			}
		}
	}()
	attrs := ufs.Attrs{Owner: step.Owner, Group: step.Group, Mode: fs.FileMode(step.Mode)}
	switch step.Kind {
	case record.StepKind_REMOVE:
		return n.removeInUFS(ctx, at, intent, again)
	case record.StepKind_RENAME:
		return n.renameInUFS(ctx, store, intent, again)
	case record.StepKind_PUBLISH:
		staged := ufs.Staged{ID: step.StagingID, Receipt: step.Receipt, Length: step.Length}
		info, err := store.Publish(ctx, staged, step.Path, attrs, step.Force)
		return amend(intent.Change, func(file *record.Inode) {
			file.Content = clone(file.Content)
			file.Content.UfsVersion, file.UfsAttrs = info.Version, fingerprint(info)
		}), err
	case record.StepKind_MKDIR:
		err = store.Mkdir(ctx, step.Path, attrs)
	case record.StepKind_SET_ATTRIBUTES:
		if err = store.Chown(ctx, step.Path, step.Owner, step.Group); err == nil && step.Mode >= 0 {
			err = store.Chmod(ctx, step.Path, attrs.Mode)
		}
	default:
		err = fmt.Errorf("step of unknown kind %d", step.Kind)
	}
	if err != nil || store.Traits().NoAttrs {
		return intent.Change, err
	}
	info, _ := store.Stat(ctx, step.Path) // without it, a sync adopts the store's attributes
	return amend(intent.Change, func(inode *record.Inode) { inode.UfsAttrs = fingerprint(info) }), nil
}

// amend returns a copy of a change of one inode, with that altered.
func amend(change *record.Change, alter func(after *record.Inode)) *record.Change {
	edit := clone(change.Edits[0])
	edit.After = clone(edit.After)
	alter(edit.After)
	change = clone(change)
	change.Edits = []*record.Edit{edit}
	return change
}

// renameInUFS journals the new versions of files that the store has to copy, so
// that their cached blocks stay valid.
func (n *Namespace) renameInUFS(ctx context.Context, store ufs.Store, intent *record.Intent, again bool) (*record.Change, error) {
	id := intent.Change.Edits[0].Before.ID
	options := ufs.RenameOptions{Again: again, Reversioned: func(changes []ufs.Reversion) error { return n.reversion(id, changes) }}
	if err := store.Rename(ctx, intent.Step.Path, intent.Step.Destination, options); err != nil {
		return nil, err
	}
	present, err := n.State.Inode(id)
	if present == nil {
		return nil, errs.New(errs.Unavailable, "cannot read the inode that was renamed: %v", err)
	}
	change := amend(intent.Change, func(after *record.Inode) { after.Content = present.Content })
	change.Edits[0].Before = present
	return change, nil
}

func (n *Namespace) reversion(topID int64, changes []ufs.Reversion) error {
	top, err := n.State.Inode(topID)
	change := &record.Change{Quiet: true}
	for _, c := range changes {
		file := top
		for name := range strings.SplitSeq(strings.TrimPrefix(c.Path, "/"), "/") {
			if err == nil && file != nil && c.Path != "" {
				file, err = n.State.Child(file.ID, name)
			}
		}
		if err == nil && file.ContentID() != 0 && cmp.Or(file.Content.UfsVersion, file.Content.GetReplaces()) == c.Old {
			after := clone(file)
			if after.Content = clone(file.Content); file.Persisted() {
				after.Content.UfsVersion = c.New
			} else {
				after.Content.Replaces = &c.New
			}
			change.Edits = append(change.Edits, &record.Edit{Before: file, After: after})
		}
	}
	if err != nil || len(change.Edits) == 0 {
		return err
	}
	if err = n.record(&record.Entry{Change: change}); errors.Is(err, errs.Full) { // the rename must not end half done
		return errs.New(errs.Unavailable, "%v", err)
	}
	return err
}
