package leader

import (
	"context"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/thrift/api"
)

// longestWait is how long a call waits before it answers Pending.
const longestWait = 2 * time.Second

// patience returns a context for a wait that ends in Pending.
func patience(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, longestWait)
}

// awaitSettled is for calls that would miss the copies that are yet to be reported.
func (t *term) awaitSettled(ctx context.Context) error {
	ctx, cancel := patience(ctx)
	defer cancel()
	for t.settling() {
		if !backoff.Sleep(ctx, 20*time.Millisecond) {
			return errs.Pending
		}
	}
	return nil
}

func wireProgress(p namespace.Progress) *api.TreeProgress {
	wire := &api.TreeProgress{ResumeAfter: p.ResumeAfter}
	for _, f := range p.Failures {
		wire.Failures = append(wire.Failures, &api.Failure{Path: f.Path, Kind: api.ErrorKind(errs.KindOf(f.Err)), Message: f.Err.Error()})
	}
	return wire
}

func (m masterCalls) Summarize(ctx context.Context, r *api.SummarizeRequest) (*api.SummarizeResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.SummarizeResponse, error) {
		sums := new(api.SummarizeResponse)
		progress, err := t.names.Survey(ctx, t.asker(ctx, nil, r.Freshness), path, r.After, func(entry namespace.Entry) {
			if entry.Directory {
				sums.Directories++
			} else if sums.Files++; entry.Content != nil {
				cached, inMemory := t.blocks.Coverage(entry.Content.ID, entry.Content.Length, entry.Content.BlockSize)
				sums.Length, sums.CachedBytes, sums.MemoryBytes = sums.Length+entry.Content.Length, sums.CachedBytes+cached, sums.MemoryBytes+inMemory
			}
		})
		sums.Progress = wireProgress(progress)
		return sums, err
	})
}

func (m masterCalls) Free(ctx context.Context, r *api.FreeRequest) (*api.FreeResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.FreeResponse, error) {
		if err := t.awaitSettled(ctx); err != nil {
			return nil, err
		}
		progress, err := t.names.Free(ctx, t.asker(ctx, nil, r.Freshness), path, r.After, r.Force)
		return &api.FreeResponse{Progress: wireProgress(progress)}, err
	})
}

func (m masterCalls) Persist(ctx context.Context, r *api.PersistRequest) (*api.PersistResponse, error) {
	return serveAt(ctx, m, r.Path, func(t *term, path string) (*api.PersistResponse, error) {
		if r.DelayMs < 0 {
			return nil, errs.New(errs.Invalid, "the delay is negative")
		}
		contentID, err := t.names.Persist(ctx, t.caller(ctx, nil), path, r.DelayMs)
		if err == nil && contentID != 0 {
			t.persists.Hurry(contentID)
			err = t.awaitPersist(ctx, contentID)
		}
		return &api.PersistResponse{}, err
	})
}

func (t *term) awaitPersist(ctx context.Context, contentID int64) error {
	ctx, cancel := patience(ctx)
	defer cancel()
	for looks, again := (backoff.Attempts{Policy: backoff.Policy{Base: 2 * time.Millisecond, Max: 50 * time.Millisecond}}), true; again; {
		again = looks.Wait(ctx)
		failure, settling := t.persists.Failure(contentID), t.settling()
		file, err := t.State.Holder(contentID)
		switch {
		case err != nil:
			return err
		case file == nil:
			return errs.New(errs.Changed, "the file was deleted or replaced meanwhile")
		case file.Persisted():
			return nil
		case failure != "":
			return errs.New(errs.Internal, "%s; the master keeps trying", failure)
		}
		if cached, _ := t.blocks.Coverage(contentID, file.Content.Length, file.Content.BlockSize); cached < file.Content.Length && !settling {
			return errs.New(errs.Lost, "no live worker has some of it; it will be persisted if its worker returns")
		}
	}
	return errs.Pending
}
