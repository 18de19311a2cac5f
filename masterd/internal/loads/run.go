package loads

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/replicas"
)

// maxFailures is how many are kept by name.
const maxFailures = 20

// run goes over the tree to fetch, with verify once more, and at last only to look.
func (r *Runner) run(ctx context.Context, l *load, saved *record.Load) {
	progress := *saved
	wish := replicas.Load{Copies: int(saved.Copies), Hosts: saved.Hosts, Excluded: saved.ExcludedHosts, Fetched: func(bytes int64) { l.tally.Add(bytes) }}
	if saved.BytesPerSecond > 0 {
		wish.Fetching = (&pace{rate: saved.BytesPerSecond}).wait
	}
	for active(&progress) {
		for r.Keeper.Settling() && backoff.Sleep(ctx, 50*time.Millisecond) { //nolint:revive // the wait is all
		}
		r.step(ctx, &progress, wish)
		if err := r.save(ctx, l, progress); err != nil {
			return // it was stopped, or the next leader has it
		}
	}
	r.Log.Info("a load has ended", "path", progress.Path, "state", progress.State, "failed", progress.FailedFiles)
}

// step does the next part of the tree.
func (r *Runner) step(ctx context.Context, progress *record.Load, wish replicas.Load) {
	fetchingPasses := int32(1)
	if progress.Verify {
		fetchingPasses++
	}
	var files atomic.Int64
	caller, fetch := namespace.Caller{User: r.User(progress.User)}, progress.Passes < fetchingPasses
	part, err := r.Names.Visit(ctx, caller, progress.Path, progress.After, func(entry namespace.Entry) error {
		if entry.Directory || entry.Content == nil && entry.Path != progress.Path {
			return nil
		}
		files.Add(1)
		if err := caller.May(access.Read, entry.Inode); err != nil {
			return err
		}
		if fetch {
			return r.Keeper.Load(ctx, entry.Inode, wish)
		}
		return r.Keeper.CheckLoad(entry.Inode, wish)
	})
	if err != nil {
		part = namespace.Progress{Failures: []namespace.Failure{{Path: progress.Path, Err: err}}}
	}
	if progress.After = part.ResumeAfter; progress.Passes == 0 {
		progress.Files += files.Load()
	}
	progress.FailedFiles += int64(len(part.Failures))
	for _, f := range part.Failures[:min(len(part.Failures), maxFailures-len(progress.Failures))] {
		progress.Failures = append(slices.Clip(progress.Failures), &record.LoadFailure{Path: f.Path, Kind: int32(errs.KindOf(f.Err)), Message: f.Err.Error()})
	}
	if progress.After != "" {
		return
	}
	switch progress.Passes++; {
	case progress.Passes < fetchingPasses: // which tries the failures again
		progress.State, progress.FailedFiles, progress.Failures = record.LoadState_VERIFYING, 0, nil
	case progress.FailedFiles > 0:
		progress.State, progress.EndedMs = record.LoadState_FAILED, time.Now().UnixMilli()
	case progress.Passes == fetchingPasses:
		progress.State = record.LoadState_VERIFYING
	default:
		progress.State, progress.EndedMs = record.LoadState_SUCCEEDED, time.Now().UnixMilli()
	}
}

// A pace holds each block back for as long as it would take at the rate.
type pace struct {
	rate int64

	mu   sync.Mutex
	next time.Time
}

func (p *pace) wait(ctx context.Context, bytes int64) error {
	p.mu.Lock()
	if now := time.Now(); p.next.Before(now) {
		p.next = now
	}
	p.next = p.next.Add(time.Duration(float64(bytes) / float64(p.rate) * float64(time.Second)))
	delay := time.Until(p.next)
	p.mu.Unlock()
	backoff.Sleep(ctx, delay)
	return ctx.Err()
}
