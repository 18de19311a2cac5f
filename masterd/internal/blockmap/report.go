package blockmap

import "github.com/varvefs/varve/thrift/api"

// A Block is what a worker says of one of its blocks.
type Block struct {
	ContentID int64
	Index     int32
	// Place is nil if the worker does not have it.
	Place   *Place
	Guarded bool
}

// A Standing is what the namespace says of a content.
type Standing int

const (
	// Needed content may have no copy but the workers'.
	Needed Standing = iota
	// Persisted content can be read from the under-store.
	Persisted
	// Deleted content will never be read again.
	Deleted
	// Foreign content is from before the last format, and nothing is known of it.
	Foreign
)

// Report takes in a page of a worker's blocks, and has the worker remove or
// release those that call for it.
//
// A block enters the map before its content is judged, and the namespace changes
// before it tells the map. So whichever comes second sees the other.
func (m *Map) Report(s Session, usage *api.WorkerUsage, blocks []Block, caughtUp bool, judge func(contentID int64) (Standing, error)) error {
	w, err := m.hear(s, usage)
	if err != nil {
		return err
	}
	for _, b := range blocks {
		m.set(w, b.ContentID, b.Index, b.Place)
	}
	standings := map[int64]Standing{}
	for _, b := range blocks {
		if b.Place == nil {
			continue
		}
		standing, known := standings[b.ContentID]
		if !known {
			if standing, err = judge(b.ContentID); err != nil {
				return err
			}
			standings[b.ContentID] = standing
		}
		m.settle(w, b, standing)
	}
	if caughtUp {
		m.stopWaitingFor(w)
	}
	return nil
}

func (m *Map) settle(w *worker, b Block, standing Standing) {
	switch {
	case standing == Foreign && b.Guarded: // somebody's only copy, if the format was a mistake
		m.set(w, b.ContentID, b.Index, nil)
		w.mu.Lock()
		defer w.mu.Unlock()
		w.foreign++
	case standing == Foreign || standing == Deleted:
		m.set(w, b.ContentID, b.Index, nil)
		w.send(Command{Action: Remove, ContentID: b.ContentID, Indexes: []int32{b.Index}})
	case standing == Persisted && b.Guarded:
		w.send(Command{Action: Release, ContentID: b.ContentID, Indexes: []int32{b.Index}})
	}
}
