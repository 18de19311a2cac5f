package status

import "github.com/varvefs/varve/internal/web"

var metrics = []web.Metric[*overview]{
	{Name: "varve_worker_capacity_bytes", Label: "tier", Help: "The quotas of a tier's dirs that have not failed.", Values: func(o *overview, emit web.Emit) {
		for _, t := range o.Tiers {
			emit(t.Tier, float64(t.Capacity))
		}
	}},
	{Name: "varve_worker_used_bytes", Label: "tier", Help: "What a tier holds.", Values: func(o *overview, emit web.Emit) {
		for _, t := range o.Tiers {
			emit(t.Tier, float64(t.Used))
		}
	}},
	{Name: "varve_worker_read_bytes_total", Label: "source", Help: "Bytes read by short circuit, sent to clients, and fetched from under-stores.", Values: func(o *overview, emit web.Emit) {
		emit("short_circuit", float64(o.Read.ShortCircuit))
		emit("remote", float64(o.Read.Remote))
		emit("ufs", float64(o.Read.Ufs))
	}},
	{Name: "varve_worker_blocks", Help: "Whole and partial blocks.", Values: web.One(func(o *overview) int64 { return o.Blocks })},
	{Name: "varve_worker_unpersisted_bytes", Help: "Bytes that are kept until they are persisted.", Values: web.One(func(o *overview) int64 { return o.UnpersistedBytes })},
	{Name: "varve_worker_evictions_total", Help: "Blocks dropped to make room.", Values: web.One(func(o *overview) int64 { return o.Evictions })},
	{Name: "varve_worker_moves_total", Help: "Blocks moved to another dir or tier.", Values: web.One(func(o *overview) int64 { return o.Moves })},
	{Name: "varve_worker_bad_blocks_total", Help: "Copies that were found damaged or missing.", Values: web.One(func(o *overview) int64 { return o.BadBlocks })},
}
