package tiered

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/layout"
)

// A BlockID names immutable bytes.
type BlockID struct {
	Content int64
	Index   int32
}

func (id BlockID) String() string { return layout.BlockName(id.Content, id.Index) }

// Compare orders blocks by content, and then by index.
func (id BlockID) Compare(other BlockID) int {
	return cmp.Or(cmp.Compare(id.Content, other.Content), cmp.Compare(id.Index, other.Index))
}

// A Guard says whether a block may be evicted. The values are stored on disk.
type Guard uint8

const (
	// Evictable blocks can be had again from elsewhere.
	Evictable Guard = iota
	// UntilPersisted marks an only copy that is on its way to an under-store.
	UntilPersisted
	// Indefinitely marks an only copy that is not.
	Indefinitely
)

// Config describes a store.
type Config struct {
	Tiers []Tier // top first
	// Annotator orders blocks for eviction. The default is LRU.
	Annotator Annotator
	// Allocator picks among dirs with room. The default takes the emptiest.
	Allocator Allocator
	// EvictOnlyCopies lets blocks that are guarded Indefinitely be evicted.
	EvictOnlyCopies bool
	// OnChange, if set, hears of each whole block that comes, goes or moves.
	// It must neither block nor call the store.
	OnChange func(BlockID)
	Log      *slog.Logger
}

// A Tier is one level of storage.
type Tier struct {
	Alias string
	Dirs  []Dir
}

// A Dir is a folder for blocks, which the store makes if it is missing.
type Dir struct {
	Path   string
	Medium string
	// Quota bounds the bytes of blocks. Checksums and part-used pages can take
	// 2% more, or 1 MiB if that is more.
	Quota int64
}

// A Store holds blocks.
type Store struct {
	config Config
	dirs   []*dir // top tier first
	// fault, if a test has set it, can fail each I/O call.
	fault func() error

	mu         sync.Mutex
	blocks     map[BlockID]*block
	lastSerial uint64
	bad        int64
	// What keeps space from being freed, in bytes.
	writing, unlinked, indefinite int64
	unpersisted                   map[int64]int64 // by content
	// leasesInTheWay is when leased blocks last kept a request from fitting.
	leasesInTheWay time.Time
}

// block is one copy. Only id, serial and dir may be read without the mutex.
type block struct {
	id      BlockID
	serial  uint64
	dir     *dir
	charged int64  // against the quota; the length, once whole
	pages   *pages // nil once whole
	leases  int32
	guard   Guard
	removed bool
}

// Open opens the dirs and takes in the blocks that they hold.
func Open(config Config) (*Store, error) {
	if config.Annotator == nil {
		config.Annotator = newLRU()
	}
	if config.Allocator == nil {
		config.Allocator = maxFree{}
	}
	if config.OnChange == nil {
		config.OnChange = func(BlockID) {}
	}
	if config.Log == nil {
		config.Log = slog.Default()
	}
	s := &Store{config: config, blocks: map[BlockID]*block{}, unpersisted: map[int64]int64{}}
	for level, tier := range config.Tiers {
		for _, spec := range tier.Dirs {
			d, err := openDir(spec, tier.Alias, level)
			if err != nil {
				return nil, errors.Join(fmt.Errorf("tier %s: %w", tier.Alias, err), s.Close())
			}
			s.dirs = append(s.dirs, d)
		}
	}
	if err := s.recover(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close lets another process open the dirs. Leases and writers must have ended.
func (s *Store) Close() error {
	var failures []error
	for _, d := range s.dirs {
		failures = append(failures, d.lock.Close())
	}
	return errors.Join(failures...)
}

// Status says where a whole block is.
type Status struct {
	Tier, Medium string
	Guard        Guard
}

func (b *block) status() Status { return Status{b.dir.tier, b.dir.Medium, b.guard} }

// Status reports on a block, if it is here whole.
func (s *Store) Status(id BlockID) (Status, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if b := s.blocks[id]; b != nil && b.pages == nil {
		return b.status(), true
	}
	return Status{}, false
}

// Blocks returns the ids of all blocks, whole or partial.
func (s *Store) Blocks() []BlockID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.blocks))
}

// Usage is a store's accounts.
type Usage struct {
	Tiers []TierUsage
	// BadBlocks counts copies that were found damaged or missing.
	BadBlocks int64
}

// TierUsage is one tier's accounts. Used includes unfinished blocks, and
// removed ones that are still leased.
type TierUsage struct {
	Alias          string
	Capacity, Used int64
}

// Usage returns the present accounts.
func (s *Store) Usage() Usage {
	s.mu.Lock()
	defer s.mu.Unlock()
	usage := Usage{Tiers: make([]TierUsage, len(s.config.Tiers)), BadBlocks: s.bad}
	for _, d := range s.dirs {
		tier := &usage.Tiers[d.level]
		tier.Alias, tier.Capacity, tier.Used = d.tier, tier.Capacity+d.Quota, tier.Used+d.used
	}
	return usage
}

// Unpersisted returns the bytes that are guarded UntilPersisted, by content.
func (s *Store) Unpersisted() map[int64]int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.unpersisted)
}

// io passes on the result of an I/O call.
func (s *Store) io(err error) error {
	if err == nil && s.fault != nil {
		return s.fault()
	}
	return err
}
