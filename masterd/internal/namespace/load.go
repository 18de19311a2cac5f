package namespace

import (
	"context"
	"path"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
)

// mayBeInUFS reports whether the under-store could have what a trail lacks.
func mayBeInUFS(trail state.Trail) bool {
	return trail.Missing != "" && trail.Last().Directory && trail.Last().InUfs
}

// find returns the trail of an existing path that the caller may reach. It takes
// locks only to take in what the under-store has.
func (n *Namespace) find(ctx context.Context, caller Caller, p string) (state.Trail, error) {
	trail, since, err := n.walkInSync(ctx, caller, p)
	if err == nil && mayBeInUFS(trail) && (caller.Load != LoadNever || !since.IsZero()) {
		if since = later(since, time.Now().Add(-n.AbsentTTL)); caller.Load == LoadAlways {
			since = time.Now()
		}
		if !n.absent.since(trail.Missing, since) && !n.listed.since(trail.Last().ID, since) {
			if err = n.share(ctx, p, since, func(began time.Time) error { return n.lookUp(p, began) }); err == nil {
				trail, err = n.walk(caller, p)
			}
		}
	}
	if err == nil && trail.Missing != "" {
		err = errs.NotFound
	}
	return trail, err
}

func (n *Namespace) walk(caller Caller, p string) (state.Trail, error) {
	trail, err := n.State.Walk(p)
	if err != nil {
		return trail, err
	}
	return trail, caller.MayReach(trail.Ancestors())
}

func (n *Namespace) lookUp(p string, began time.Time) error {
	if trail, err := n.State.Walk(p); err != nil || !mayBeInUFS(trail) {
		return err // and it may be a directory by now, whose lock would hold up all below it
	}
	t, err := n.lock(n.term, system, p)
	if err != nil {
		return err
	}
	defer t.unlock()
	if err := t.load(0); err != nil {
		return err
	}
	if missing := t.trails[0].Missing; missing != "" {
		n.absent.set(missing, began)
	}
	return nil
}

// load extends a trail by what the under-store has.
func (t *txn) load(i int) error {
	// Names are asked for together, so that a deep path takes few round trips.
	const atOnce = 8
	for mayBeInUFS(t.trails[i]) {
		trail, began := t.trails[i], time.Now()
		whole, err := t.placeOf(trail)
		if err != nil {
			return err
		}
		var places []place
		for prefix := range vpath.Steps(whole.path) {
			if len(whole.path)-len(prefix) <= len(trail.Path)-len(trail.Missing) && len(places) < atOnce {
				places = append(places, place{whole.mount, whole.store, prefix})
			}
		}
		change, parent := &record.Change{Quiet: true}, trail.Last()
		for j, found := range statAll(t.ctx, places) {
			if err = found.err; err != nil || found.info == nil {
				break
			}
			parent = t.inodeFor(whole, parent, path.Base(places[j].path), *found.info)
			t.compared.set(parent.ID, began)
			if change.Edits = append(change.Edits, &record.Edit{After: parent}); !parent.Directory {
				break
			}
		}
		if err == nil && len(change.Edits) > 0 {
			err = t.prepare(nil, change)
		}
		if err != nil || len(change.Edits) < atOnce {
			return err
		}
	}
	return nil
}

type statResult struct {
	info *ufs.Info
	err  error
}

func statAll(ctx context.Context, places []place) []statResult {
	results := make([]statResult, len(places))
	var others sync.WaitGroup
	for i := 1; i < len(places); i++ {
		others.Go(func() { results[i].info, results[i].err = places[i].stat(ctx) })
	}
	results[0].info, results[0].err = places[0].stat(ctx)
	others.Wait()
	return results
}
