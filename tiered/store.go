package tiered

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/disk"
)

// A Store holds blocks.
type Store struct {
	config Config
	policies
	tiers  [][]*dir // top first
	dirs   []*dir   // the same in one list
	opened time.Time
	// busyUntil is the latest of the dirs' own.
	busyUntil atomic.Int64
	// transfers has a token for each move under way in the background.
	transfers chan struct{}
	// fault, if a test has set it, can fail each I/O call.
	fault func(*dir) error

	mu     sync.Mutex
	blocks map[BlockID]*block
	// backing has the disk copies of only copies that were promoted into RAM.
	backing          map[*Entry]*block
	lastSerial       uint64
	bad              int64
	evictions, moves int64
	// What keeps space from being freed, in bytes.
	writing, inTransit, unlinked, indefinite, pinned int64
	unpersisted                                      map[int64]int64 // by content
	// leasesInTheWay is when leased blocks last kept a request from fitting.
	leasesInTheWay time.Time
}

// Open opens the dirs and takes in the blocks that they hold. Nothing happens in
// the background unless Manage is called.
func Open(config Config) (*Store, error) {
	s, err := newStore(config)
	if err != nil {
		return nil, err
	}
	for i, d := range s.dirs {
		if err := d.open(s.dirs[:i], s.config); err != nil {
			return nil, errors.Join(fmt.Errorf("tier %s: %w", d.tier, err), s.Close())
		}
	}
	if err := s.recover(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// newStore does no I/O.
func newStore(config Config) (s *Store, err error) {
	if config.OnChange == nil {
		config.OnChange = func(BlockID) {}
	}
	if config.Log == nil {
		config.Log = slog.Default()
	}
	if config.inRAM == nil {
		config.inRAM = func(d Dir) bool { return disk.InRAM(d.Path) }
	}
	if len(config.Tiers) == 0 {
		return nil, errors.New("a store needs a tier")
	}
	s = &Store{
		config: config, opened: time.Now(), transfers: make(chan struct{}, max(config.Management.Transfers, 1)),
		blocks: map[BlockID]*block{}, backing: map[*Entry]*block{}, unpersisted: map[int64]int64{},
	}
	// The watermarks leave room for swaps, and a reserve would keep a tier from reaching them.
	m := config.Management
	reserving := len(config.Tiers) > 1 && m.AlignRange > 0 && m.ReserverInterval == 0
	for level, tier := range config.Tiers {
		var dirs []*dir
		for index, spec := range tier.Dirs {
			d := &dir{Dir: spec, tier: tier.Alias, level: level, index: index, shelves: newShelves(), stranded: map[*block]bool{}}
			if reserving {
				d.reserve = min(m.Reserve, spec.Quota/10)
			}
			dirs = append(dirs, d)
		}
		s.tiers, s.dirs = append(s.tiers, dirs), append(s.dirs, dirs...)
	}
	s.policies, err = config.Policy.resolve()
	return s, err
}

// Close lets another process open the dirs. Manage, leases and writers must have ended.
func (s *Store) Close() error {
	var failures []error
	for _, d := range s.dirs {
		if d.lock != nil {
			failures = append(failures, d.lock.Close())
		}
	}
	return errors.Join(failures...)
}

// Status says where a whole block is.
type Status struct {
	Tier, Medium string
	Guard        Guard
	Pinned       bool
}

func (b *block) status() Status { return Status{b.dir.tier, b.dir.Medium, b.guard, b.pinned} }

// Status reports on a block, if it is here whole.
func (s *Store) Status(id BlockID) (Status, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if b := s.whole(id); b != nil {
		return b.status(), true
	}
	return Status{}, false
}

// Holds reports whether anything of a block is here, whole or partial.
func (s *Store) Holds(id BlockID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.blocks[id] != nil
}

// Blocks returns the ids of all blocks, whole or partial.
func (s *Store) Blocks() []BlockID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.blocks))
}
