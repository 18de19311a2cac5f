package journal

import (
	"errors"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/masterd/internal/state"
)

// Some of the log stays behind a snapshot, for a standby that lags.
const (
	// leastTrailing is more than a deposed leader can have left uncommitted, which a snapshot would not mend.
	leastTrailing = 16
	// trailingBytes bounds it, since a start reads the whole log.
	trailingBytes = 128 << 20
)

// Checkpoint takes a snapshot, which lets Raft compact the log.
func (j *Journal) Checkpoint() error {
	// A snapshot that was just received must stay known as such, since no log leads up to it.
	if err := j.room.check(reserve); err != nil || j.State().Applied() == j.State().Imported() {
		return err
	}
	r := j.raft.Load()
	config := r.ReloadableConfig()
	config.TrailingLogs = max(leastTrailing, min(j.options().TrailingLogs, j.entries.Fitting(trailingBytes)))
	if err := r.ReloadConfig(config); err != nil {
		return err
	}
	if err := r.Snapshot().Error(); !errors.Is(err, raft.ErrNothingNewToSnapshot) {
		return err
	}
	return nil
}

// keepSnapshotting takes a snapshot whenever one is due. Stopping takes a last one, so
// that the next start replays nothing. A failure is logged, and nothing is lost by it.
func (j *Journal) keepSnapshotting() (stop func() error) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for last, taken := false, uint64(0); !last; {
			select {
			case <-j.machine.snapshotDue:
			case <-stopping:
				last = true
			}
			if applied := j.State().Applied(); applied > taken {
				_, taken = j.Checkpoint(), applied
			}
		}
	}()
	return func() error {
		close(stopping)
		<-stopped
		return nil
	}
}

type checkpointer struct{ state *state.State }

func (c checkpointer) Persist(to raft.SnapshotSink) error {
	return c.state.Checkpoint(to.(*sink).checkpointDir())
}

func (checkpointer) Release() {}
