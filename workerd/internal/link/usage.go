package link

import (
	"slices"
	"sync"

	"github.com/varvefs/varve/thrift/api"
)

// accounts numbers the accounts of usage in the order in which they are taken.
type accounts struct {
	mu     sync.Mutex
	serial int64
}

// usage adds up the dirs of each tier.
func (l *Link) usage() *api.WorkerUsage {
	l.accounts.mu.Lock()
	defer l.accounts.mu.Unlock()
	l.accounts.serial++
	// In this order, a write that ends meanwhile shows as work or as a block.
	wire := &api.WorkerUsage{Serial: l.accounts.serial, Decommissioned: l.Decommissioned.Load(), Busy: l.Busy(), Traffic: l.Traffic(), LogLevel: l.LogLevel.String()}
	usage := l.Store.Usage()
	wire.BadBlocks, wire.Blocks, wire.Busy = usage.BadBlocks, usage.Blocks, wire.Busy || usage.Transient > 0
	var tier *api.TierUsage
	for _, d := range usage.Dirs {
		if tier == nil || tier.Tier != d.Tier {
			tier = &api.TierUsage{Tier: d.Tier}
			wire.Tiers = append(wire.Tiers, tier)
		}
		if d.Trouble != "" {
			wire.Troubles = append(wire.Troubles, &api.DirTrouble{Tier: d.Tier, Path: d.Path, Failed: d.Failed, Cause: d.Trouble})
		}
		if !d.Failed {
			tier.Capacity, tier.Used, tier.Reserved = tier.Capacity+d.Quota, tier.Used+d.Used, tier.Reserved+d.Reserved
			if !slices.Contains(wire.Media, d.Medium) {
				wire.Media = append(wire.Media, d.Medium)
			}
		}
	}
	return wire
}
