package namespace

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

// maxTouched bounds the names that a watch keeps. With more, it takes all for touched.
const maxTouched = 10_000

// A watch notes what the namespace changes in a directory while its listing is on
// the way from the under-store, and may therefore be out of date.
//
// An edit is noted while its path is still locked. So whoever locks a name and
// then asks knows of every change to it.
type watch struct {
	dir   int64
	trail []*record.Inode
	// These are guarded by the mutex of watches.
	touched map[string]bool
	moved   bool // the directory, or one above it
	// unlisted says that the under-store has more than the listing may have brought in.
	unlisted bool
}

type watches struct {
	count atomic.Int32
	mu    sync.Mutex
	all   []*watch
}

func (ws *watches) start(trail state.Trail) *watch {
	w := &watch{dir: trail.Last().ID, trail: trail.Inodes, touched: map[string]bool{}}
	ws.mu.Lock()
	defer ws.mu.Unlock()
	ws.all = append(ws.all, w)
	ws.count.Add(1)
	return w
}

func (ws *watches) stop(w *watch) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	ws.all = slices.DeleteFunc(ws.all, func(other *watch) bool { return other == w })
	ws.count.Add(-1)
}

// note tells all watches but one, which may be nil.
func (ws *watches) note(change *record.Change, but *watch) {
	if ws.count.Load() == 0 {
		return
	}
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for _, w := range ws.all {
		if w != but {
			w.note(change.Edits)
			w.unlisted = w.unlisted || slices.Contains(change.Unlisted, w.dir)
		}
	}
}

func (w *watch) note(edits []*record.Edit) {
	for _, edit := range edits {
		before, after := edit.Before, edit.After
		for _, inode := range [2]*record.Inode{before, after} {
			if inode != nil && inode.Parent == w.dir && len(w.touched) < maxTouched {
				w.touched[inode.Name] = true
			}
		}
		if before != nil && before.Directory && (after == nil || after.Parent != before.Parent || after.Name != before.Name || before.InUfs && !after.InUfs) {
			w.moved = w.moved || slices.ContainsFunc(w.trail, func(above *record.Inode) bool { return above.ID == before.ID })
		}
	}
}

func (ws *watches) touched(w *watch, name string) bool {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	return w.touched[name] || len(w.touched) == maxTouched
}

func (ws *watches) unlisted(w *watch) bool {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	return w.unlisted
}

func (ws *watches) moved(w *watch) bool {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	return w.moved
}
