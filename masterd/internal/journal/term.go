package journal

import (
	"context"
	"time"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
)

// A Term is one unbroken period of leadership.
type Term struct {
	journal *Journal
	number  uint64
}

// Lead calls serve for each term, once the state holds every earlier entry.
// serve's context ends with the term, and the next call waits for it to return.
// Lead returns when ctx ends, or with the error of a term that had not.
func (j *Journal) Lead(ctx context.Context, serve func(context.Context, *Term) error) error {
	for leading := false; ctx.Err() == nil; {
		if !leading {
			select {
			case leading = <-j.raft.LeaderCh():
			case <-ctx.Done():
			}
			continue
		}
		termCtx, end := context.WithCancel(ctx)
		done := make(chan error, 1)
		go func() {
			// An empty entry, unlike Raft's own barrier, moves the state's applied
			// index, which so never looks behind a snapshot that it is level with.
			term := &Term{j, j.raft.CurrentTerm()}
			err := term.Append(&record.Entry{})
			if err == nil {
				err = serve(termCtx, term)
			}
			done <- err
		}()
		select {
		case leading = <-j.raft.LeaderCh(): // even true means that a term has ended
			end()
			<-done
		case err := <-done:
			end()
			if leading = false; err != nil && errs.KindOf(err) != errs.NotLeader && ctx.Err() == nil {
				return err
			}
		}
	}
	return nil
}

// Number is the Raft term.
func (t *Term) Number() int64 { return int64(t.number) }

// Append returns once the entry is durable and applied. It takes no context,
// because the caller must keep its locks until then.
//
// An error is NotLeader. The entry may still take effect, but no later one of
// this term will, so nothing is ever built on a wrong guess.
func (t *Term) Append(entry *record.Entry) error {
	entry.Version, entry.Term, entry.TimeMs = record.FORMAT_VERSION, t.Number(), time.Now().UnixMilli()
	future := t.journal.raft.Apply(codec.Append(make([]byte, 0, 768), entry), 0)
	err := future.Error()
	if err == nil {
		err, _ = future.Response().(error)
	}
	if err != nil {
		return errs.New(errs.NotLeader, "the journal cannot take the change: %v", err)
	}
	return nil
}
