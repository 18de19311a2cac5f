package tiered

import "maps"

// Usage is a store's accounts.
type Usage struct {
	Dirs []DirUsage // top tier first
	// BadBlocks counts copies that were found damaged or missing.
	BadBlocks int64
	// Blocks counts those that are whole or partial.
	Blocks int64
	// Evictions counts the copies that were dropped to make room, and Moves those
	// that went to another dir.
	Evictions, Moves int64
	// Transient is the bytes of unfinished blocks, and of removed ones still leased.
	Transient int64
}

// DirUsage is one dir's accounts.
type DirUsage struct {
	Dir
	Tier string
	// Used includes unfinished blocks, and removed ones that are still leased.
	Used int64
	// Reserved is how much of the rest is kept for swaps.
	Reserved int64
	// Trouble says why the dir takes no blocks, and is empty if it does. With
	// Failed it is out of use; otherwise its device is full.
	Trouble string
	Failed  bool
}

// Usage returns the present accounts.
func (s *Store) Usage() Usage {
	s.mu.Lock()
	defer s.mu.Unlock()
	usage := Usage{BadBlocks: s.bad, Blocks: int64(len(s.blocks)), Evictions: s.evictions, Moves: s.moves, Transient: s.writing + s.unlinked}
	for _, d := range s.dirs {
		usage.Dirs = append(usage.Dirs, DirUsage{
			Dir: d.Dir, Tier: d.tier, Used: d.used, Reserved: min(d.reserve, max(0, d.Quota-d.used)), Trouble: d.trouble, Failed: d.failed.Load(),
		})
	}
	return usage
}

// Unpersisted returns the bytes that are guarded UntilPersisted, by content.
func (s *Store) Unpersisted() map[int64]int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.unpersisted)
}

// occupancy returns how full a tier is, leaving out failed dirs. It needs the mutex.
func (s *Store) occupancy(level int) (used, capacity int64) {
	for _, d := range s.tiers[level] {
		if !d.failed.Load() {
			used, capacity = used+d.Quota-d.free(), capacity+d.Quota
		}
	}
	return used, capacity
}

func share(ratio float64, bytes int64) int64 { return int64(ratio*float64(bytes) + 0.5) }
