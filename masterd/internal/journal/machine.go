package journal

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

var errVoid = errors.New("the leadership changed")

// machine is the state as Raft sees it.
type machine struct {
	state  *state.State
	broken error // once set, nothing more is applied
	failed chan error
	// proposed spares the leader decoding its own batch while all callers wait.
	proposed atomic.Pointer[proposal]

	// Raft counts batches, which say little about how long a replay would take.
	period, sinceSnapshot int64
	snapshotDue           chan struct{}
}

type proposal struct {
	data  []byte
	batch *record.Batch
}

func newMachine(s *state.State, period int64) *machine {
	return &machine{state: s, failed: make(chan error, 1), period: period, snapshotDue: make(chan struct{}, 1)}
}

func (m *machine) Apply(log *raft.Log) any { return m.ApplyBatch([]*raft.Log{log})[0] }

// ApplyBatch gives each log an error or nil.
func (m *machine) ApplyBatch(logs []*raft.Log) []any {
	results := make([]any, len(logs))
	if m.broken == nil {
		if m.broken = m.apply(logs, results); m.broken != nil {
			m.fail(m.broken)
		}
	}
	if m.broken != nil {
		for i := range results {
			results[i] = m.broken
		}
	}
	return results
}

func (m *machine) apply(logs []*raft.Log, results []any) error {
	applied, last := m.state.Applied(), logs[len(logs)-1].Index
	if last <= applied {
		return nil
	}
	batches := make([]*record.Batch, 0, len(logs))
	for i, log := range logs {
		if log.Type != raft.LogCommand || log.Index <= applied {
			continue
		}
		batch, err := m.decode(log.Data)
		if err != nil {
			return fmt.Errorf("journal entry %d cannot be read: %w", log.Index, err)
		}
		if uint64(batch.Term) != log.Term {
			results[i] = errVoid
			continue
		}
		batches = append(batches, batch)
		m.count(batch)
	}
	return m.state.Apply(batches, last)
}

func (m *machine) decode(data []byte) (*record.Batch, error) {
	if own := m.proposed.Load(); own != nil && bytes.Equal(own.data, data) {
		return own.batch, nil
	}
	batch := new(record.Batch)
	return batch, codec.Decode(data, batch)
}

func (m *machine) count(batch *record.Batch) {
	for _, entry := range batch.Entries {
		if m.sinceSnapshot++; entry.Change != nil {
			m.sinceSnapshot += int64(max(0, len(entry.Change.Edits)-1))
		}
	}
	if m.sinceSnapshot >= m.period {
		m.sinceSnapshot = 0
		select {
		case m.snapshotDue <- struct{}{}:
		default:
		}
	}
}

// Snapshot holds up applying, so it leaves the work to Persist. By then the
// database may be further on, which is harmless: it knows how far.
func (m *machine) Snapshot() (raft.FSMSnapshot, error) {
	return checkpointer{m.state}, m.broken
}

func (m *machine) Restore(keys io.ReadCloser) error {
	defer keys.Close()
	err := m.state.Import(keys)
	if err != nil { // half of it may be gone, until the next start
		m.broken = err
		m.fail(err)
	}
	return err
}

// fail has the master stop. Any goroutine may call it.
func (m *machine) fail(err error) {
	select {
	case m.failed <- err:
	default:
	}
}
