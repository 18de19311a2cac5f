package tiered

import (
	"log/slog"
	"time"
)

// Config describes a store.
type Config struct {
	Tiers      []Tier // top first
	Policy     Policy
	Management Management
	// EvictOnlyCopies lets blocks that are guarded Indefinitely be evicted.
	EvictOnlyCopies bool
	// OnChange, if set, hears of each block that comes, goes, moves, becomes whole
	// or changes its protection.
	// It must neither block nor call the store.
	OnChange func(BlockID)
	Log      *slog.Logger

	inRAM func(Dir) bool // lets a test take a fast dir for a disk
}

// A Tier is one level of storage.
type Tier struct {
	Alias string
	Dirs  []Dir
	// Once the tier is High full, the reserver empties it to Low. Both are shares
	// of its quotas.
	High, Low float64
}

// A Dir is a folder for blocks, which the store makes if it is missing.
type Dir struct {
	Path   string
	Medium string
	// Quota bounds the bytes of blocks. Checksums and part-used pages can take
	// 2% more, or 1 MiB if that is more.
	Quota int64
}

// Policy says where blocks go and which of them leave. Each name is a
// registered one, in full or from its last dot on.
type Policy struct {
	// Annotator is LRUAnnotator by default. LRUEvictor, PartialLRUEvictor and
	// LRFUEvictor bring their own, in place of this.
	Annotator string
	// Allocator is MaxFreeAllocator by default.
	Allocator string
	// Reviewer is AcceptingReviewer by default.
	Reviewer string
	// With an Evictor, a write that finds no room pushes blocks down through the
	// tiers. Without one it deletes the coldest, whichever tier they are in.
	Evictor string

	// Under LRFU, each access to any block divides the weight of all earlier ones
	// by LRFUAttenuation to the power of LRFUStep.
	LRFUStep, LRFUAttenuation float64
	// ProbabilisticBufferReviewer turns new blocks away from a dir with no more
	// than HardLimit bytes of room, and never from one with SoftLimit, or from one
	// whose quota is below ReviewedQuota.
	HardLimit, SoftLimit, ReviewedQuota int64
	// FreeAhead is how many bytes each eviction frees beyond those needed.
	FreeAhead int64
}

// Management is the work that Manage does between the tiers. The zero value is none.
type Management struct {
	// ReserverInterval is how often the watermarks are checked. 0 is never.
	ReserverInterval time.Duration
	// AlignRange is how many pairs of blocks a tier swaps in a round, and
	// PromoteRange how many blocks it takes up. 0 turns the task off.
	AlignRange, PromoteRange int
	// PromoteShare is how full promotion may make a tier, from 0 to 1.
	PromoteShare float64
	// Reserve is the room that each dir keeps for swaps, up to a tenth of it.
	// Restore wins it back after they have used it.
	Reserve int64
	Restore bool
	// Threads is how many tiers are worked on at once, and Transfers how many
	// blocks move at once in the background. Each is at least 1.
	Threads, Transfers int
	// All but the reserver give way to users' I/O, until CoolDown after it. With
	// PerDir they keep off only the dirs that had some.
	CoolDown time.Duration
	PerDir   bool
}
