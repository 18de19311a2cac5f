package link

import "github.com/varvefs/varve/thrift/api"

// usage adds up the dirs of each tier.
func (l *Link) usage() *api.WorkerUsage {
	usage := l.Store.Usage()
	wire := &api.WorkerUsage{BadBlocks: usage.BadBlocks}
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
		}
	}
	return wire
}
