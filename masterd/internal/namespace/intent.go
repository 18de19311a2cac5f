package namespace

import (
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/failpoint"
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
	for _, intent := range intents {
		unlock, err := n.locks.Lock(n.term, intent.Locks...)
		if err != nil {
			return err
		}
		n.running.Go(func() {
			defer unlock()
			err := n.finish(intent, true)
			n.Log.Info("resumed a change to the under-store", "step", intent.Step.Kind, "path", intent.Step.Path, "error", err)
		})
	}
	return nil
}

// finish takes an intent's step and journals the outcome. While the store cannot
// say whether the step was taken, it keeps trying, whatever became of the caller.
func (n *Namespace) finish(intent *record.Intent, resumed bool) error {
	failpoint.Reach("before-" + intent.Step.Kind.String())
	attempts := backoff.Attempts{Policy: backoff.Policy{Base: 50 * time.Millisecond, Max: 10 * time.Second}}
	change, err := n.takeStep(intent, resumed)
	for errs.KindOf(err) == errs.Unavailable || errs.KindOf(err) == errs.NotLeader || err != nil && n.term.Err() != nil {
		n.Log.Warn("a change to the under-store is waiting", "step", intent.Step.Kind, "path", intent.Step.Path, "error", err)
		if !attempts.Wait(n.term) {
			return errs.New(errs.NotLeader, "the next leader will finish the change")
		}
		change, err = n.takeStep(intent, true)
	}
	failpoint.Reach("after-" + intent.Step.Kind.String())
	if err != nil {
		change = nil
		if before := intent.Change.Edits[0].Before; before != nil && before.Directory && intent.Step.Kind != record.StepKind_MKDIR { // part of the tree may have gone, or moved
			for _, path := range intent.Locks {
				n.stale.add(path)
			}
		}
	}
	if journalErr := n.record(&record.Entry{Finish: &intent.ID, Change: change}); journalErr != nil {
		return journalErr
	}
	return err
}
