package journal

import (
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

// A Term is one unbroken period of leadership. It is safe for concurrent use.
//
// It has one batch in Raft at a time, and gathers the next meanwhile. Raft would
// share fsyncs by itself, but starts the next before the last is applied, in
// groups half the size, and pays its own overhead for each entry.
type Term struct {
	raft    *raft.Raft
	machine *machine
	number  uint64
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

// Append returns once the entry is durable and applied. It takes no context,
// because the caller must keep its locks until then.
//
// An error is NotLeader. The entry may still take effect, but no later one of
// this term will, so nothing is ever built on a wrong guess.
func (t *Term) Append(entry *record.Entry) error {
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

	logged := &record.Batch{Version: record.FORMAT_VERSION, Term: t.Number(), TimeMs: time.Now().UnixMilli(), Entries: b.entries}
	data := codec.Append(make([]byte, 0, 256*b.edits), logged)
	t.machine.proposed.Store(&proposal{data, logged})
	future := t.raft.Apply(data, 0)
	err := future.Error()
	if err == nil {
		err, _ = future.Response().(error)
	}
	if err != nil {
		b.err = errs.New(errs.NotLeader, "the journal cannot take the change: %v", err)
	}
}
