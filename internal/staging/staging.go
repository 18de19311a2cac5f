// Package staging names the files that are staged in an under-store. An id says
// which content it is for, so that the master can tell when it is no longer needed.
package staging

import (
	"fmt"
	"math/rand/v2"
	"strconv"
)

// NewID returns an id for one attempt to stage a content.
func NewID(contentID int64) string { return fmt.Sprintf("%016x-%016x", contentID, rand.Uint64()) }

// ContentOf returns the content that an id is for, or 0 if it is not an id.
func ContentOf(id string) int64 {
	if len(id) != 33 || id[16] != '-' {
		return 0
	}
	contentID, err := strconv.ParseUint(id[:16], 16, 63)
	if err != nil {
		return 0
	}
	return int64(contentID)
}
