package sdk

import (
	"encoding/binary"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/ristretto/v2"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/thrift/api"
)

// cache is a ristretto cache that can be closed while it is in use. It may drop,
// delay or reorder what it is given, so no value may be wrong for being old.
type cache[V any] struct {
	mu    sync.RWMutex
	store *ristretto.Cache[string, V] // nil once closed
}

func (c *cache[V]) open(entries, maxCost int64) (err error) {
	c.store, err = ristretto.NewCache(&ristretto.Config[string, V]{
		NumCounters: 10 * max(entries, 1), MaxCost: max(maxCost, 1), BufferItems: 64, IgnoreInternalCost: true,
	})
	return err
}

// with runs use, whose store is nil and holds nothing after shut.
func (c *cache[V]) with(use func(*ristretto.Cache[string, V])) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	use(c.store)
}

func (c *cache[V]) shut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.store.Close()
	c.store = nil
}

// metadataCache remembers what Stat said. Each entry has the generation from
// before its call, and each change by this client starts a new one. So the
// client reads its own writes, even past a slow Stat that saw the old state.
// A nil cache holds nothing.
type metadataCache struct {
	cache[statEntry]
	ttl        time.Duration
	generation atomic.Uint64
}

type statEntry struct {
	info       *api.FileInfo
	generation uint64
}

func newMetadataCache(s conf.ClientSettings) (*metadataCache, error) {
	if !s.MetadataCache {
		return nil, nil
	}
	c := &metadataCache{ttl: s.MetadataCacheTTL}
	return c, c.open(s.MetadataCacheEntries, s.MetadataCacheEntries)
}

// get returns the generation to put an answer under, if it has none.
func (c *metadataCache) get(path string) (info *api.FileInfo, generation uint64) {
	if c == nil {
		return nil, 0
	}
	generation = c.generation.Load()
	c.with(func(store *ristretto.Cache[string, statEntry]) {
		// The store keeps only a hash of the key, hence the look at the path.
		if entry, ok := store.Get(path); ok && entry.generation == generation && entry.info.Path == path {
			info = entry.info
		}
	})
	return info, generation
}

// put leaves out a file that is about to change by itself.
func (c *metadataCache) put(path string, info *api.FileInfo, generation uint64) {
	if c != nil && info.Completed && info.Persistence != api.Persistence_TO_BE_PERSISTED && info.Persistence != api.Persistence_LOST {
		c.with(func(store *ristretto.Cache[string, statEntry]) {
			store.SetWithTTL(path, statEntry{info, generation}, 1, c.ttl)
		})
	}
}

func (c *metadataCache) invalidate() {
	if c != nil {
		c.generation.Add(1)
	}
}

func (c *metadataCache) close() {
	if c != nil {
		c.shut()
	}
}

// pageCache keeps the pages that small remote reads touch. A page is named by
// its content id, so it never goes stale.
type pageCache struct {
	cache[page]
	pageSize int64
}

type page struct {
	key  string
	data []byte
}

func newPageCache(s conf.ClientSettings) (*pageCache, error) {
	if !s.PageCache {
		return nil, nil
	}
	c := &pageCache{pageSize: s.PageSize}
	return c, c.open(s.PageCacheSize/s.PageSize, s.PageCacheSize)
}

// page returns the length bytes at an offset in a content, from fetch if need be.
func (c *pageCache) page(contentID, offset, length int64, fetch func([]byte) error) ([]byte, error) {
	key := string(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(contentID)), uint64(offset)))
	var found page
	c.with(func(store *ristretto.Cache[string, page]) { found, _ = store.Get(key) })
	if found.key == key {
		return found.data, nil
	}
	data := make([]byte, length)
	if err := fetch(data); err != nil {
		return nil, err
	}
	c.with(func(store *ristretto.Cache[string, page]) { store.Set(key, page{key, data}, length) })
	return data, nil
}

func (c *pageCache) close() {
	if c != nil {
		c.shut()
	}
}
