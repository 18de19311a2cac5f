package journal

import (
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
)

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
			term := &Term{raft: j.raft, machine: j.machine, number: j.raft.CurrentTerm()}
			err := term.Append(&record.Entry{})
			if err == nil {
				err = serve(termCtx, term)
			}
			done <- err
		}()
		select {
		case leading = <-j.raft.LeaderCh(): // even true means that a term has ended
			end()
			<-done //nolint:errcheck // it was cut short
		case err := <-done:
			end()
			if leading = false; err != nil && errs.KindOf(err) != errs.NotLeader && ctx.Err() == nil {
				return err
			}
		}
	}
	return nil
}
