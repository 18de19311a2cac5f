package record

import (
	"crypto/rand"
	mathrand "math/rand/v2"
	"slices"
)

// DrawCluster draws a key, and an epoch that is none of the earlier ones.
func DrawCluster(earlier []int64) *Cluster {
	c := &Cluster{GrantKey: make([]byte, 32), Earlier: earlier}
	rand.Read(c.GrantKey)
	for c.Epoch == 0 || slices.Contains(earlier, c.Epoch) {
		c.Epoch = 1 + mathrand.Int64N(maxEpoch)
	}
	return c
}

// Issued reports whether a content id was drawn since the last format or restore. Of any
// other, the namespace may not know all that became of it.
func (p *Cluster) Issued(contentID int64) bool { return epochOf(contentID) == p.Epoch }

// Ours is Issued, and true too of the ids from before a restore.
func (p *Cluster) Ours(contentID int64) bool {
	return p.Issued(contentID) || slices.Contains(p.Earlier, epochOf(contentID))
}
