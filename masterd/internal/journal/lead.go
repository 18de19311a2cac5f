package journal

import (
	"context"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
)

// Lead calls serve for each term, once the state holds every earlier entry. serve must
// return once the term's context has ended, and the next call waits for that.
// Lead returns when ctx ends, or with the error of a term that had not.
func (j *Journal) Lead(ctx context.Context, serve func(*Term) error) error {
	r := j.raft.Load()
	for ctx.Err() == nil {
		if number := r.CurrentTerm(); j.leadsIn(number) {
			if err := j.serveTerm(ctx, number, serve); err != nil {
				return err
			}
			backoff.Sleep(ctx, 10*time.Millisecond) // a hand-over may still be refusing entries
			continue
		}
		select {
		case <-r.LeaderCh():
		case <-ctx.Done():
		}
	}
	return nil
}

func (j *Journal) serveTerm(ctx context.Context, number uint64, serve func(*Term) error) error {
	t := &Term{journal: j, raft: j.raft.Load(), number: number}
	t.ctx, t.end = context.WithCancel(ctx)
	j.term.Store(t)
	defer j.term.Store(nil)
	defer t.running.Wait()
	defer t.stop()
	t.running.Go(func() {
		defer t.end()
		for t.ctx.Err() == nil && j.leadsIn(number) {
			select {
			case <-t.raft.LeaderCh():
			case <-t.ctx.Done():
			}
		}
	})
	// An empty entry, unlike Raft's own barrier, moves the state's applied
	// index, which so never looks behind a snapshot that it is level with.
	err := t.Append(&record.Entry{})
	if err == nil {
		err = serve(t)
	}
	if t.ctx.Err() != nil || errs.KindOf(err) == errs.NotLeader {
		return nil
	}
	return err
}

// Term returns the term that is being served or wound up, or nil.
func (j *Journal) Term() *Term { return j.term.Load() }
