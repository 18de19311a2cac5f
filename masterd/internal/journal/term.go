package journal

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
)

// maxEdits closes a batch to newcomers, which bounds the size of a log record.
const maxEdits = 2000

// A Term is one unbroken period of leadership. A Raft term may have several. It is safe for concurrent use.
//
// It has one batch in Raft at a time, and gathers the next meanwhile. Raft would
// share fsyncs by itself, but starts the next before the last is applied, in
// groups half the size, and pays its own overhead for each entry.
type Term struct {
	journal *Journal
	raft    *raft.Raft
	number  uint64
	ctx     context.Context
	end     context.CancelFunc
	running sync.WaitGroup
	proof   proof
	turn    sync.Mutex // held while a batch is in Raft

	mu   sync.Mutex
	open *batch
}

type batch struct {
	entries []*record.Entry
	edits   int
	done    chan struct{}
	err     error
}

// Number is the Raft term.
func (t *Term) Number() int64 { return int64(t.number) }

// Context ends with the term.
func (t *Term) Context() context.Context { return t.ctx }

// Append returns once the entry is durable and applied. It takes no context,
// because the caller must keep its locks until then.
//
// After Full nothing has happened. After NotLeader the entry may still take effect, but
// the term has ended, so nothing is ever built on a wrong guess.
func (t *Term) Append(entry *record.Entry) error {
	if entry.Finish == nil && (entry.Change != nil || entry.Intent != nil) {
		if err := t.journal.room.check(reserve); err != nil {
			return err
		}
	}
	t.mu.Lock()
	first := t.open == nil || t.open.edits >= maxEdits
	if first {
		t.open = &batch{done: make(chan struct{})}
	}
	b := t.open
	b.entries, b.edits = append(b.entries, entry), b.edits+1
	if entry.Change != nil {
		b.edits += len(entry.Change.Edits)
	}
	t.mu.Unlock()

	if first {
		t.commit(b)
	}
	<-b.done
	return b.err
}

func (t *Term) commit(b *batch) {
	defer close(b.done)
	t.turn.Lock()
	defer t.turn.Unlock()
	runtime.Gosched() // callers that are ready to run can still join
	t.mu.Lock()
	if t.open == b {
		t.open = nil
	}
	t.mu.Unlock()

	if t.ctx.Err() != nil {
		b.err = errDeposed
		return
	}
	ticket := t.Ticket()
	logged := &record.Batch{Version: record.FORMAT_VERSION, Term: t.Number(), TimeMs: time.Now().UnixMilli(), Entries: b.entries}
	data := codec.Append(make([]byte, 0, 256*b.edits), logged)
	t.journal.machine.proposed.Store(&proposal{data, logged})
	future := t.raft.Apply(data, 0)
	err := future.Error()
	if err == nil {
		err, _ = future.Response().(error)
	}
	if b.err = lost(err); err != nil {
		t.end()
		return
	}
	t.proof.raise(ticket)
}

var errDeposed = errs.New(errs.NotLeader, "it is no longer the leader")

// lost gives Raft's errors their kind.
func lost(err error) error {
	if err == nil {
		return nil
	}
	return errs.New(errs.NotLeader, "the journal cannot take the change: %v", err)
}
