package namespace

import (
	"sync"
	"time"
)

const maxAbsent = 10_000

// absentCache remembers for a moment which paths the under-store lacked. Only
// reads believe it: a change always asks, so that it shadows nothing.
type absentCache struct {
	ttl time.Duration

	mu    sync.Mutex
	until map[string]time.Time
}

func (c *absentCache) has(path string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Now().Before(c.until[path])
}

// add ignores an empty path.
func (c *absentCache) add(path string) {
	if path == "" || c.ttl == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.until == nil || len(c.until) >= maxAbsent {
		c.until = map[string]time.Time{}
	}
	c.until[path] = time.Now().Add(c.ttl)
}

// clear is for a rename, which can bring paths that were never loaded.
func (c *absentCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.until = nil
}
