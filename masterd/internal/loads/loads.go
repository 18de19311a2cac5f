// Package loads runs the loads of whole trees that users have submitted. How far each
// has come is in the journal, so a new leader carries on from there. A Runner is safe
// for concurrent use.
package loads

import (
	"bytes"
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/replicas"
)

// The oldest load that has ended makes way for a new one.
const maxRunning, maxKept = 32, 256

// Config is what a Runner works with.
type Config struct {
	Names  *namespace.Namespace
	Keeper *replicas.Keeper
	User   func(name string) *access.User
	Log    *slog.Logger
}

// A Runner serves for one term.
type Runner struct {
	Config
	term    context.Context
	running sync.WaitGroup

	// mu is held while a load is journaled.
	mu    sync.Mutex
	loads []*load // in order of id
}

type load struct {
	// saved is replaced and never changed.
	saved *record.Load
	// tally has the bytes fetched since.
	tally atomic.Int64
	stop  context.CancelFunc
}

func active(l *record.Load) bool {
	return l.State == record.LoadState_RUNNING || l.State == record.LoadState_VERIFYING
}

// Start takes up the loads that an earlier leader has left.
func Start(term context.Context, config Config) (*Runner, error) {
	r := &Runner{Config: config, term: term}
	saved, err := r.Names.State.Loads()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, l := range saved {
		r.adopt(l)
	}
	return r, err
}

// adopt needs the mutex.
func (r *Runner) adopt(saved *record.Load) {
	ctx, stop := context.WithCancel(r.term)
	l := &load{saved: saved, stop: stop}
	if r.loads = append(r.loads, l); !active(saved) {
		stop()
		return
	}
	r.running.Go(func() {
		defer stop()
		r.run(ctx, l, saved)
	})
}

// Wait returns when the background work has stopped.
func (r *Runner) Wait() { r.running.Wait() }

// Submit starts a load, in place of any earlier one of the path.
func (r *Runner) Submit(user *access.User, wish *record.Load) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	wish.ID, wish.User, wish.State, wish.StartedMs = 1, user.Name, record.LoadState_RUNNING, time.Now().UnixMilli()
	var replaced, oldest *load
	others := 0
	for _, l := range r.loads {
		switch wish.ID = l.saved.ID + 1; {
		case l.saved.Path == wish.Path:
			replaced = l
		case active(l.saved):
			others++
		case oldest == nil:
			oldest = l
		}
	}
	switch {
	case replaced != nil && len(wish.Request) > 0 && bytes.Equal(replaced.saved.Request, wish.Request):
		return nil
	case replaced != nil && active(replaced.saved) && !user.Acts(replaced.saved.User):
		return errs.New(errs.Exists, "%s is loading it already", replaced.saved.User)
	case others >= maxRunning:
		return errs.New(errs.Full, "%d loads are running, which is the limit", others)
	case replaced == nil && len(r.loads) >= maxKept:
		replaced = oldest
	}
	change := &record.Change{Load: wish}
	if replaced != nil {
		change.ForgottenLoads = []int64{replaced.saved.ID}
	}
	if err := r.Names.Append(&record.Entry{Change: change}); err != nil {
		return err
	}
	if replaced != nil {
		replaced.stop()
		r.loads = slices.DeleteFunc(r.loads, func(l *load) bool { return l == replaced })
	}
	r.adopt(wish)
	return nil
}

// Status describes the latest load of a path, after stopping it if asked to. A load
// names paths, so it is for its own user's eyes.
func (r *Runner) Status(user *access.User, path string, stop bool) (*record.Load, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := slices.IndexFunc(r.loads, func(l *load) bool { return l.saved.Path == path })
	if at < 0 {
		return nil, errs.New(errs.NotFound, "no load of this path has been submitted")
	}
	l := r.loads[at]
	if !user.Acts(l.saved.User) {
		return nil, errs.New(errs.Permission, "permission denied: the load was submitted by %s", l.saved.User)
	}
	status := *l.saved
	if status.Bytes += l.tally.Load(); !stop || !active(&status) {
		return &status, nil
	}
	status.State, status.EndedMs = record.LoadState_STOPPED, time.Now().UnixMilli()
	if err := r.Names.Append(&record.Entry{Change: &record.Change{Load: &status}}); err != nil {
		return nil, err
	}
	l.stop()
	l.saved = &status
	l.tally.Store(0)
	return &status, nil
}

// Of returns the loads that a user may see, the latest first.
func (r *Runner) Of(user *access.User) (loads []record.Load) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, l := range slices.Backward(r.loads) {
		if status := *l.saved; user.Acts(status.User) {
			status.Bytes += l.tally.Load()
			loads = append(loads, status)
		}
	}
	return loads
}

// save journals how far a load has come, unless it has been stopped.
func (r *Runner) save(ctx context.Context, l *load, progress record.Load) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	progress.Bytes = l.saved.Bytes + l.tally.Swap(0)
	l.saved = &progress
	return r.Names.Append(&record.Entry{Change: &record.Change{Load: l.saved}})
}
