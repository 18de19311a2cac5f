package tiered

import (
	"errors"
	"io/fs"
	"os"
)

// condemn drops a copy that failed a check. An only copy is set aside rather
// than deleted: most of it may be good, and there is no other.
func (s *Store) condemn(b *block, cause error) {
	s.mu.Lock()
	first, only := !b.removed, b.guard != Evictable && !b.backed
	if first {
		s.bad++
		s.drop(b)
	}
	s.mu.Unlock()
	switch {
	case !first:
	case b.dir.failed.Load():
		s.config.Log.Error("a block that may have no other copy cannot be read; repair its dir and restart the worker to get it back",
			"file", b.path(), "cause", cause)
	case only:
		s.setAside(b.path(), cause)
	default:
		s.config.Log.Warn("dropped a bad copy of a block", "file", b.path(), "cause", cause)
		s.unlink(b)
	}
}

func (s *Store) setAside(path string, cause error) {
	s.config.Log.Error("a block that may have no other copy is damaged; what is left of it stays, outside the quota, until you delete it",
		"file", path+damagedSuffix, "cause", cause)
	for _, file := range []string{path, path + sumSuffix} {
		if err := os.Rename(file, file+damagedSuffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			s.config.Log.Warn("cannot set a damaged block aside", "error", err)
		}
	}
}
