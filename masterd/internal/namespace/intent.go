package namespace

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/failpoint"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// execute commits a change. With a step, it commits the intent to take it, and
// then the outcome.
func (t *txn) execute(step *record.Step, change *record.Change) error {
	if step == nil {
		return t.record(&record.Entry{Change: change})
	}
	intent := &record.Intent{ID: t.newID(), Locks: t.locked, Step: step, Change: change}
	if err := t.record(&record.Entry{Intent: intent}); err != nil {
		return err
	}
	return t.finish(intent)
}

// resumeIntents takes the locks of the intents that an earlier leader left open,
// and finishes them in the background. They were all held at once, so none waits.
func (n *Namespace) resumeIntents() error {
	intents, err := n.State.Intents()
	if err != nil {
		return err
	}
	for _, intent := range intents {
		unlock, err := n.locks.Lock(n.term, intent.Locks...)
		if err != nil {
			return err
		}
		n.running.Go(func() {
			defer unlock()
			err := n.finish(intent)
			n.Log.Info("resumed a change to the under-store", "step", intent.Step.Kind, "path", intent.Step.Path, "error", err)
		})
	}
	return nil
}

// finish takes an intent's step and journals the outcome. While the store cannot
// say whether the step was taken, it keeps trying, whatever became of the caller.
func (n *Namespace) finish(intent *record.Intent) error {
	failpoint.Reach("before-" + intent.Step.Kind.String())
	attempts := backoff.Attempts{Policy: backoff.Policy{Base: 50 * time.Millisecond, Max: 10 * time.Second}}
	change, err := n.takeStep(intent)
	for errors.Is(err, ufs.ErrUnavailable) || err != nil && n.term.Err() != nil {
		n.Log.Warn("a change to the under-store is waiting", "step", intent.Step.Kind, "path", intent.Step.Path, "error", err)
		if !attempts.Wait(n.term) {
			return errs.New(errs.NotLeader, "the next leader will finish the change")
		}
		change, err = n.takeStep(intent)
	}
	failpoint.Reach("after-" + intent.Step.Kind.String())
	if err != nil {
		change = nil
	}
	if journalErr := n.record(&record.Entry{Finish: &intent.ID, Change: change}); journalErr != nil {
		return journalErr
	}
	return err
}

// takeStep returns the change that follows from the step.
func (n *Namespace) takeStep(intent *record.Intent) (*record.Change, error) {
	step := intent.Step
	attrs := ufs.Attrs{Owner: step.Owner, Group: step.Group, Mode: fs.FileMode(step.Mode)}
	switch step.Kind {
	case record.StepKind_MKDIR:
		return intent.Change, n.Store.Mkdir(n.term, step.Path, attrs)
	case record.StepKind_RENAME:
		return intent.Change, n.Store.Rename(n.term, step.Path, step.Destination)
	case record.StepKind_REMOVE:
		return intent.Change, n.Store.Remove(n.term, step.Path, step.Force)
	case record.StepKind_SET_ATTRIBUTES:
		err := n.Store.Chown(n.term, step.Path, step.Owner, step.Group)
		if err == nil && step.Mode >= 0 {
			err = n.Store.Chmod(n.term, step.Path, attrs.Mode)
		}
		return intent.Change, err
	case record.StepKind_PUBLISH:
		staged := ufs.Staged{ID: step.StagingID, Receipt: step.Receipt, Length: step.Length}
		info, err := n.Store.Publish(n.term, staged, step.Path, attrs, step.Force)
		return withVersion(intent.Change, info.Version), err
	default:
		return nil, fmt.Errorf("step of unknown kind %d", step.Kind)
	}
}

// withVersion fills in the one thing that a publish's change could not know.
func withVersion(change *record.Change, version string) *record.Change {
	file := clone(change.Edits[0].After)
	file.Content = clone(file.Content)
	file.Content.UfsVersion = version
	change = clone(change)
	change.Edits = []*record.Edit{{Before: change.Edits[0].Before, After: file}}
	return change
}

func stepFor(kind record.StepKind, path string, inode *record.Inode) *record.Step {
	return &record.Step{Kind: kind, Path: path, Owner: inode.Owner, Group: inode.Group, Mode: inode.Mode}
}
