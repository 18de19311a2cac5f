package record

import (
	"crypto/rand"
	mathrand "math/rand/v2"
	"slices"
)

// DrawCluster draws a key, and an epoch that none of the earlier eras has.
func DrawCluster(earlier []*Era) *Cluster {
	c := &Cluster{GrantKey: make([]byte, 32), Earlier: earlier}
	rand.Read(c.GrantKey)
	for c.Epoch == 0 || slices.ContainsFunc(earlier, func(e *Era) bool { return e.Epoch == c.Epoch }) {
		c.Epoch = 1 + mathrand.Int64N(maxEpoch)
	}
	return c
}

// Issued reports whether a content id comes from this namespace, whose serials have
// come as far as lastSerial. Of any other nothing is known.
func (p *Cluster) Issued(contentID, lastSerial int64) bool {
	epoch, serial := epochOf(contentID), SerialOf(contentID)
	return epoch == p.Epoch && serial <= lastSerial ||
		slices.ContainsFunc(p.Earlier, func(e *Era) bool { return epoch == e.Epoch && serial <= e.LastSerial })
}
