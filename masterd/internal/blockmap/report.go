package blockmap

import (
	"cmp"
	"context"
	"slices"

	"github.com/varvefs/varve/internal/courtesy"
	"github.com/varvefs/varve/thrift/api"
)

type blockID struct {
	content int64
	index   int32
}

// A Fate is what has become of a content.
type Fate int

const (
	// Needed content may have no copy but the workers'.
	Needed Fate = iota
	// Persisted content can be read from the under-store.
	Persisted
	// Deleted content will never be read again.
	Deleted
	// Foreign content is from before the last format or after a restored backup, and nothing is known of it.
	Foreign
	// Unjudged content is left to a Review.
	Unjudged
)

// A Standing is what the namespace says of a content.
type Standing struct {
	Fate Fate
	// Counted content has limits on its copies, and Pinned a minimum.
	Counted, Pinned bool
}

// Report takes in a page of a worker's blocks, and has the worker remove, release
// or unpin those that call for it. It returns the contents whose copies may now be
// too few or too many.
//
// A block enters the map before its content is judged, and the namespace changes
// before it tells the map. So whichever comes second sees the other. The judge may
// take its time with the evictable blocks that a worker lists when it has registered.
func (m *Map) Report(s Session, r *api.ReportRequest, judge func(contentID int64, canWait bool) (Standing, error)) (unsettled []int64, _ error) {
	w, err := m.hear(s, r.Usage)
	if err != nil {
		return nil, err
	}
	changed, listing := make([]bool, len(r.Blocks)), !w.caughtUp.Load()
	for i, b := range r.Blocks {
		courtesy.Step(i)
		place := placeOf(b)
		if !b.Guarded {
			w.mu.Lock()
			delete(w.foreign, blockID{b.ContentID, b.Index})
			w.mu.Unlock()
		}
		old := m.set(w, b.ContentID, b.Index, place, true)
		if changed[i] = old == nil || place == nil || *old != *place; !b.Present && old != nil && old.Kept() {
			unsettled = append(unsettled, b.ContentID)
		}
	}
	var standing Standing
	var judged *api.BlockState
	for i, b := range r.Blocks {
		courtesy.Step(i)
		if !b.Present && !b.Partial {
			continue
		}
		kept := b.Guarded || b.Pinned
		if judged == nil || judged.ContentID != b.ContentID || kept && standing.Fate == Unjudged {
			if standing, err = judge(b.ContentID, listing && !kept); err != nil {
				return nil, err
			}
			judged = b
		}
		if m.settle(w, b, standing); changed[i] && b.Present && m.needsLook(b, standing) {
			unsettled = append(unsettled, b.ContentID)
		}
	}
	if w.deliver(r.Answers); r.CaughtUp {
		m.stopWaitingFor(w)
	}
	return slices.Compact(unsettled), nil
}

// Contents returns each content that has a copy.
func (m *Map) Contents() (ids []int64) {
	for i := range m.shards {
		s := &m.shards[i]
		s.mu.RLock()
		for id := range s.all {
			ids = append(ids, id)
		}
		s.mu.RUnlock()
		courtesy.Yield()
	}
	return ids
}

// Review judges the blocks of some contents, as Report would have. It goes by id, which
// the namespace answers many times faster than at random. It names each content whose
// copies may be too few or too many.
func (m *Map) Review(ctx context.Context, ids []int64, judge func(contentID int64) (Standing, error), unsettled func(contentID int64)) error {
	slices.Sort(ids)
	for n, id := range slices.Compact(ids) {
		courtesy.Step(n)
		s := m.shardOf(id)
		s.mu.RLock()
		copies := slices.Clone(s.of(id))
		s.mu.RUnlock()
		standing, err := judge(id)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for _, c := range copies {
			b := &api.BlockState{ContentID: id, Index: c.index, Guarded: c.place().Guarded, Pinned: c.place().Pinned}
			if m.settle(c.worker(), b, standing); c.usable() && m.needsLook(b, standing) {
				unsettled(id)
			}
		}
	}
	return nil
}

func placeOf(b *api.BlockState) *Place {
	if !b.Present && !b.Partial {
		return nil
	}
	return &Place{Tier: b.Tier, Medium: b.Medium, Guarded: b.Guarded, Pinned: b.Pinned, Partial: !b.Present}
}

// needsLook reports whether a block has limits, or should have one guarded copy and has not.
func (m *Map) needsLook(b *api.BlockState, standing Standing) bool {
	return standing.Counted ||
		standing.Fate == Needed && len(slices.DeleteFunc(m.Copies(b.ContentID, b.Index), func(r Replica) bool { return !r.Guarded })) != 1
}

func (m *Map) settle(w *worker, b *api.BlockState, standing Standing) {
	tell := func(action Action) {
		w.send(Command{Action: action, ContentID: b.ContentID, Indexes: []int32{b.Index}})
	}
	switch {
	case standing.Fate == Unjudged:
	case standing.Fate == Foreign && b.Guarded: // somebody's only copy, if the format was a mistake
		m.set(w, b.ContentID, b.Index, nil, true)
		w.mu.Lock()
		defer w.mu.Unlock()
		w.foreign[blockID{b.ContentID, b.Index}] = struct{}{}
	case standing.Fate == Foreign || standing.Fate == Deleted:
		m.set(w, b.ContentID, b.Index, nil, true)
		tell(Remove)
	default:
		if standing.Fate == Persisted && b.Guarded {
			tell(Release)
		}
		if b.Pinned && !standing.Pinned {
			tell(Unpin)
		}
	}
}
