package state

import (
	"sync"

	"github.com/varvefs/varve/masterd/internal/record"
)

const maxCachedDirs = 100_000

// dirCache spares a look-up the reads of the directories on its way. It is
// filled under the structure lock's read side and corrected under its write
// side, so it is never stale.
type dirCache struct {
	mu     sync.RWMutex
	byName map[dirName]*record.Inode
	byID   map[int64]*record.Inode
}

type dirName struct {
	parent int64
	name   string
}

func (c *dirCache) named(parent int64, name string) *record.Inode {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.byName[dirName{parent, name}]
}

func (c *dirCache) numbered(id int64) *record.Inode {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.byID[id]
}

// keep ignores what is not a directory.
func (c *dirCache) keep(dir *record.Inode) {
	if dir == nil || !dir.Directory {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byID == nil {
		c.byName, c.byID = map[dirName]*record.Inode{}, map[int64]*record.Inode{}
	}
	if len(c.byID) >= maxCachedDirs {
		for _, victim := range c.byID { // any will do
			c.drop(victim)
			break
		}
	}
	c.byName[dirName{dir.Parent, dir.Name}], c.byID[dir.ID] = dir, dir
}

func (c *dirCache) forget(dirs []*record.Inode) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, dir := range dirs {
		c.drop(dir)
	}
}

func (c *dirCache) drop(dir *record.Inode) {
	delete(c.byName, dirName{dir.Parent, dir.Name})
	delete(c.byID, dir.ID)
}

func (c *dirCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byName, c.byID = nil, nil
}
