// Package activity keeps track of the work under way on each content, so that
// the master can call it off.
package activity

import "sync"

// A Registry is safe for concurrent use, and its zero value is ready.
type Registry struct {
	mu    sync.Mutex
	stops map[int64]map[*func()]struct{}
}

// Add notes some work, and how to stop it. Once done has returned, stop is not called.
func (r *Registry) Add(contentID int64, stop func()) (done func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stops == nil {
		r.stops = map[int64]map[*func()]struct{}{}
	}
	if r.stops[contentID] == nil {
		r.stops[contentID] = map[*func()]struct{}{}
	}
	r.stops[contentID][&stop] = struct{}{}
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		if delete(r.stops[contentID], &stop); len(r.stops[contentID]) == 0 {
			delete(r.stops, contentID)
		}
	}
}

// Busy reports whether there is any work.
func (r *Registry) Busy() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.stops) > 0
}

// Cancel stops all work on a content. It does not wait for it.
func (r *Registry) Cancel(contentID int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for stop := range r.stops[contentID] {
		(*stop)()
	}
}
