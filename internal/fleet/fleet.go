// Package fleet adds up the workers, for the shell and the pages alike.
package fleet

import (
	"cmp"
	"slices"

	"github.com/varvefs/varve/thrift/api"
)

// Totals adds up the workers. All but the count of lost ones is of the live.
type Totals struct {
	Live, Lost, Decommissioned int
	Capacity, Used, Reserved   int64
	Tiers                      []*api.TierUsage
	BadBlocks, Foreign         int64
	// Troubled has the workers with a dir that takes no blocks.
	Troubled []*api.WorkerInfo
}

// Sum adds up some workers.
func Sum(workers []*api.WorkerInfo) (t Totals) {
	for _, worker := range workers {
		if !worker.Live {
			if StateOf(worker) == "LOST" {
				t.Lost++
			}
			continue
		}
		t.Live, t.BadBlocks, t.Foreign = t.Live+1, t.BadBlocks+worker.Usage.BadBlocks, t.Foreign+worker.ForeignBlocks
		if worker.Usage.Decommissioned {
			t.Decommissioned++
		}
		if len(worker.Usage.Troubles) > 0 {
			t.Troubled = append(t.Troubled, worker)
		}
		for _, tier := range worker.Usage.Tiers {
			at := slices.IndexFunc(t.Tiers, func(known *api.TierUsage) bool { return known.Tier == tier.Tier })
			if at < 0 {
				at, t.Tiers = len(t.Tiers), append(t.Tiers, &api.TierUsage{Tier: tier.Tier})
			}
			t.Tiers[at].Capacity += tier.Capacity
			t.Tiers[at].Used += tier.Used
			t.Tiers[at].Reserved += tier.Reserved
			t.Capacity, t.Used, t.Reserved = t.Capacity+tier.Capacity, t.Used+tier.Used, t.Reserved+tier.Reserved
		}
	}
	return t
}

// StateOf is LIVE, DECOMMISSIONED, LOST, or RETIRED for one that was emptied and stopped.
func StateOf(w *api.WorkerInfo) string {
	switch {
	case !w.Live && w.Usage.Decommissioned && w.Usage.Blocks <= w.ForeignBlocks:
		return "RETIRED"
	case !w.Live:
		return "LOST"
	case w.Usage.Decommissioned:
		return "DECOMMISSIONED"
	default:
		return "LIVE"
	}
}

// Sort orders workers by address.
func Sort(workers []*api.WorkerInfo) {
	slices.SortFunc(workers, func(a, b *api.WorkerInfo) int {
		return cmp.Or(cmp.Compare(a.Address.Host, b.Address.Host), cmp.Compare(a.Address.Port, b.Address.Port))
	})
}
