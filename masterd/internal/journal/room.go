package journal

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/errs"
)

const (
	// reserve is kept for what must not fail: elections, the outcomes of open intents,
	// and the database's own writes.
	reserve      = 32 << 20
	leastToStart = 1 << 20
	// lookInterval is too short for the log to eat the reserve in.
	lookInterval = 20 * time.Millisecond
)

// room watches the free space of the journal's disk.
type room struct {
	dir         string
	log         *slog.Logger
	latest      atomic.Pointer[look]
	waiting     context.Context
	stopWaiting context.CancelFunc
}

type look struct {
	at   time.Time
	free int64
}

func newRoom(dir string, log *slog.Logger) *room {
	r := &room{dir: dir, log: log}
	r.waiting, r.stopWaiting = context.WithCancel(context.Background())
	return r
}

// check returns a Full error unless so much is free.
func (r *room) check(least int64) error {
	l := r.latest.Load()
	if l == nil || time.Since(l.at) > lookInterval {
		size, free, err := disk.Space(r.dir)
		if err != nil || size == 0 { // the writes will tell
			free = reserve
		}
		l = &look{time.Now(), free}
		switch old := r.latest.Swap(l); {
		case free < reserve && (old == nil || old.free >= reserve):
			r.log.Error("the journal's disk is full, so this master refuses changes until there is room", "dir", r.dir, "free", bytesize.Format(free))
		case free >= reserve && old != nil && old.free < reserve:
			r.log.Info("the journal's disk has room again", "dir", r.dir)
		}
	}
	if l.free >= least {
		return nil
	}
	return errs.New(errs.Full, "the master's journal disk is full: %s has %s free, and needs %s; the master carries on by itself once there is room",
		r.dir, bytesize.Format(l.free), bytesize.Format(reserve))
}

// await returns when there is room, or the journal is closing.
func (r *room) await() {
	for backoff.Sleep(r.waiting, 100*time.Millisecond) {
		if r.check(reserve) == nil {
			return
		}
	}
}
