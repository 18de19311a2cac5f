package sdk

import (
	"cmp"
	"io/fs"
	"math"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// A ReadType says what reading does to the cache.
type ReadType string

const (
	// NoCache reads cached blocks from the cache, and adds none.
	NoCache ReadType = "NO_CACHE"
	// Cache keeps what it reads from the under-store.
	Cache ReadType = "CACHE"
	// CachePromote is Cache, and moves a cached block to the top tier first.
	CachePromote ReadType = "CACHE_PROMOTE"
)

// A WriteType says where a file is when its writer's Close returns.
type WriteType string

const (
	// MustCache keeps the file in the cache alone.
	MustCache WriteType = "MUST_CACHE"
	// CacheThrough puts it in the under-store, and in the cache as far as there is room.
	CacheThrough WriteType = "CACHE_THROUGH"
	// Through puts it in the under-store alone.
	Through WriteType = "THROUGH"
	// AsyncThrough puts it in the cache, from where it is persisted soon after.
	AsyncThrough WriteType = "ASYNC_THROUGH"
)

// Persistence says whether the under-store has a file or directory.
type Persistence string

// The states of persistence. Lost is NotPersisted or ToBePersisted with a block
// that no live worker has.
const (
	NotPersisted  Persistence = "NOT_PERSISTED"
	ToBePersisted Persistence = "TO_BE_PERSISTED"
	Persisted     Persistence = "PERSISTED"
	Lost          Persistence = "LOST"
)

func (c *Client) readType(given ReadType) (api.ReadType, error) {
	readType, err := api.ReadTypeFromString(cmp.Or(string(given), c.settings.ReadType))
	if err != nil {
		return 0, errs.New(errs.Invalid, "%q is not a read type", given)
	}
	return readType, nil
}

func (c *Client) writeType(given WriteType) (*api.WriteType, error) {
	writeType, err := api.WriteTypeFromString(cmp.Or(string(given), c.settings.WriteType))
	if err != nil {
		return nil, errs.New(errs.Invalid, "%q is not a write type", given)
	}
	return &writeType, nil
}

// placement takes what the options leave open from the configuration. A tier
// that they name also sets the configured media aside.
func (c *Client) placement(options *CreateOptions) *api.Placement {
	tier, media := c.settings.WriteTier, c.settings.TargetMedia
	if options.Tier != nil {
		tier, media = *options.Tier, nil
	}
	if options.Media != nil {
		media = options.Media
	}
	if tier == 0 && len(media) == 0 && options.Size <= 0 {
		return nil
	}
	return &api.Placement{Tier: narrow(tier), Media: media, FileLength: &options.Size}
}

func narrow(n int) int32 { return int32(min(max(n, math.MinInt32), math.MaxInt32)) }

// mode applies the umask. Bits other than permissions stay, for the master to refuse.
func (c *Client) mode(given, fallback fs.FileMode) *int32 {
	return new(int32(cmp.Or(given, fallback) &^ fs.ModeDir &^ c.settings.Umask))
}
