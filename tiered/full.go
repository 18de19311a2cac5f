package tiered

import (
	"fmt"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/internal/errs"
)

// A FullError says what fills a store that could not make room, in bytes.
type FullError struct {
	Wanted, Capacity int64
	// Indefinite and Unpersisted are guarded blocks. OwnUnpersisted is the part
	// of the latter that has the content of the block that did not fit.
	Indefinite, Unpersisted, OwnUnpersisted int64
	Pinned                                  int64
	// Writing is unfinished blocks. Leased could go but for their readers, or is
	// held twice while blocks move.
	Writing, Leased int64
	// Overhead is what tiny blocks take beyond their bytes, as far as it counts.
	Overhead int64
	// Closed is the quota of dirs that take no blocks, and Trouble is why one does not.
	Closed  int64
	Trouble string
}

func (e *FullError) Error() string {
	return fmt.Sprintf("no room for %s more in %s", bytesize.Format(e.Wanted), bytesize.Format(e.Capacity))
}

func (e *FullError) Unwrap() error { return errs.Full }

// full explains why place failed, and recalls the leases that were in the way.
// It needs the mutex.
func (s *Store) full(id BlockID, r request) *FullError {
	full := &FullError{
		Wanted: r.bytes, Indefinite: s.indefinite, OwnUnpersisted: s.unpersisted[id.Content], Pinned: s.pinned,
		Writing: s.writing - s.inTransit, Leased: s.unlinked + s.inTransit,
	}
	if r.growing != nil {
		full.Wanted -= r.growing.charged
	}
	for _, d := range s.dirs {
		full.Capacity, full.Overhead = full.Capacity+d.Quota, full.Overhead+d.Quota-d.used-d.free()
		if !d.takesBlocks() {
			full.Closed, full.Trouble = full.Closed+d.Quota, d.trouble
		}
	}
	for _, bytes := range s.unpersisted {
		full.Unpersisted += bytes
	}
	// This is a short walk: had there been many others, they would have been enough.
	for b := range coldest(slices.Concat(only(r.tiers, (*dir).takesBlocks)...), evictableShelves) {
		if !b.unused() && b != r.growing {
			full.Leased += b.charged
		}
	}
	if full.Leased > 0 {
		s.leasesInTheWay = time.Now()
	}
	return full
}
