package namespace

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/failpoint"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/record"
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
	return t.finish(intent, false)
}

// resumeIntents takes the locks of the intents that an earlier leader left open,
// and finishes them in the background. They were all held at once, so none waits.
func (n *Namespace) resumeIntents() error {
	intents, err := n.State.Intents()
	if err != nil {
		return err
	}
	awaitPredecessors := sync.OnceFunc(n.AwaitPredecessors)
	for _, intent := range intents {
		unlock, err := n.locks.Lock(n.term, intent.Locks...)
		if err != nil {
			return err
		}
		n.running.Go(func() {
			defer unlock()
			awaitPredecessors()
			err := n.finish(intent, true)
			n.Log.Info("resumed a change to the under-store", "step", intent.Step.Kind, "path", intent.Step.Path, "error", err)
		})
	}
	return nil
}

// finish takes an intent's step and journals the outcome. While the store cannot
// say whether the step was taken, it keeps trying, whatever became of the caller.
func (n *Namespace) finish(intent *record.Intent, again bool) error {
	failpoint.Reach("before-" + intent.Step.Kind.String())
	ctx, giveUp := context.WithCancel(n.term)
	defer giveUp()
	attempts := backoff.Attempts{Policy: backoff.Policy{Base: 50 * time.Millisecond, Max: 10 * time.Second}}
	change, err := n.takeStep(ctx, intent, again)
	for errs.KindOf(err) == errs.Unavailable || errs.KindOf(err) == errs.NotLeader || err != nil && ctx.Err() != nil {
		if n.term.Err() != nil {
			break
		}
		n.Log.Warn("a change to the under-store is waiting", "step", intent.Step.Kind, "path", intent.Step.Path, "error", err)
		if n.stalled.Store(intent.ID, stalledIntent{intent, err, giveUp}); !attempts.Wait(ctx) {
			err = errs.New(errs.Invalid, "the change was given up for an unmount, and may have been made in part: %v", err)
			break
		}
		again = true
		change, err = n.takeStep(ctx, intent, again)
	}
	n.stalled.Delete(intent.ID)
	if err != nil && n.term.Err() != nil {
		return errs.New(errs.NotLeader, "the next leader will finish the change")
	}
	failpoint.Reach("after-" + intent.Step.Kind.String())
	if err != nil {
		change = n.doubt(intent, again)
	}
	if journalErr := n.record(&record.Entry{Finish: &intent.ID, Change: change}); journalErr != nil {
		return journalErr
	}
	return err
}

// doubt has the paths of a failed step looked at again, if part of it may have been
// taken. It returns the change that makes that last, or nil.
func (n *Namespace) doubt(intent *record.Intent, again bool) *record.Change {
	edit, kind := intent.Change.Edits[0], intent.Step.Kind
	if kind != record.StepKind_RENAME && kind != record.StepKind_REMOVE || !again && !edit.Before.Directory {
		return nil
	}
	for _, path := range intent.Locks {
		n.stale.add(path)
	}
	change := &record.Change{Unlisted: []int64{edit.Before.Parent}}
	if edit.Before.Directory {
		change.Unlisted = append(change.Unlisted, edit.Before.ID)
	}
	if edit.After != nil {
		change.Unlisted = append(change.Unlisted, edit.After.Parent)
	}
	return change
}

// A stalledIntent has been tried in vain.
type stalledIntent struct {
	*record.Intent
	cause  error
	giveUp func()
}

// explainWait adds to the error of a lock what it is probably waiting for.
func (n *Namespace) explainWait(err error, paths []string) error {
	for _, value := range n.stalled.Range {
		s := value.(stalledIntent)
		for _, held := range s.Locks {
			if slices.ContainsFunc(paths, func(p string) bool { return vpath.Within(p, held) || vpath.Within(held, p) }) {
				return errs.New(errs.Unavailable, "the %s of %s is undecided, and will be finished when the under-store answers: %v",
					strings.ToLower(s.Step.Kind.String()), held, s.cause)
			}
		}
	}
	return err
}

// giveUpOn ends the stalled steps in a mount, so that a store that is gone for good can
// be unmounted. A publish goes on: its file is not persisted, or is being written.
func (n *Namespace) giveUpOn(mountID int64) {
	for _, value := range n.stalled.Range {
		if s := value.(stalledIntent); s.Step.Mount == mountID && s.Step.Kind != record.StepKind_PUBLISH {
			s.giveUp()
		}
	}
}
