package blockmap

import (
	"context"
	"slices"
	"time"

	"github.com/varvefs/varve/thrift/api"
)

// One heartbeat's reply stays well within a frame.
const (
	maxCommands = 2048
	maxIndexes  = 1024
)

// An Action is what a command asks. The values are the wire protocol's.
type Action int32

// The actions.
const (
	Remove Action = iota + 1
	Release
	Recheck
	Cancel
	Persist
	Unpin
	Spare
	Hold
	Decommission
	Recommission
	SetLogLevel
)

// A Command waits for its worker's next heartbeat. It is sent until the worker
// acknowledges it, and is dropped with the session: a new one starts with a full
// report, from which the same conclusions follow.
type Command struct {
	Action    Action
	ContentID int64
	Indexes   []int32
	// For Persist.
	Length, BlockSize, MountID int64
	StagingID                  string
	// For Hold.
	Order *api.Order
	// For SetLogLevel.
	LogLevel *string
}

func (w *worker) send(command Command) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.live.Load() {
		return
	}
	w.commands = append(w.commands, command)
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Send gives a live worker a command, and returns the session that has it.
func (m *Map) Send(workerID int64, command Command) (Session, bool) {
	w := m.liveWorker(workerID)
	if w == nil {
		return Session{}, false
	}
	w.send(command)
	return Session{w.id, w.session}, true
}

// Broadcast gives every live worker a command.
func (m *Map) Broadcast(command Command) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	for _, w := range m.workers {
		w.send(command)
	}
}

// Heartbeat returns the commands that follow the first received ones of a
// session. While there are none it waits, at most until wait is over or ctx ends.
func (m *Map) Heartbeat(ctx context.Context, s Session, usage *api.WorkerUsage, received int64, wait time.Duration) ([]Command, error) {
	w, err := m.hear(s, usage)
	if err != nil {
		return nil, err
	}
	w.expectWithin(wait)
	defer w.expectWithin(0)
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for {
		if commands := w.pending(received); len(commands) > 0 || ctx.Err() != nil {
			return commands, nil
		}
		select {
		case <-w.wake:
		case <-ctx.Done():
		}
	}
}

func (w *worker) pending(received int64) []Command {
	w.mu.Lock()
	defer w.mu.Unlock()
	if received < w.delivered { // a call that its worker has given up on
		return nil
	}
	done := min(received-w.delivered, int64(len(w.commands)))
	w.commands, w.delivered = w.commands[done:], w.delivered+done
	return slices.Clone(w.commands[:min(len(w.commands), maxCommands)])
}
