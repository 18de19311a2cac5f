package pages

import (
	"strings"

	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/masterd/internal/leader"
	"github.com/varvefs/varve/masterd/internal/risk"
	"github.com/varvefs/varve/thrift/api"
)

type values = func(*leader.Status, web.Emit)

// ofLeader leaves a metric to the leader, so that a sum over all masters is right.
func ofLeader(of values) values {
	return func(s *leader.Status, emit web.Emit) {
		if s.Leads {
			of(s, emit)
		}
	}
}

func ofRisks(of func(*risk.Survey, web.Emit)) values {
	return func(s *leader.Status, emit web.Emit) {
		if s.Risks != nil {
			of(s.Risks, emit)
		}
	}
}

func byState(value func(risk.Tally) int64) values {
	return ofRisks(func(r *risk.Survey, emit web.Emit) {
		for state, tally := range map[string]risk.Tally{"lost": r.Lost, "failing": r.Failing, "pending": r.Pending, "held": r.Held, "cache_only": r.CacheOnly} {
			emit(state, float64(value(tally)))
		}
	})
}

func byTier(value func(*api.TierUsage) int64) values {
	return ofLeader(func(s *leader.Status, emit web.Emit) {
		for _, tier := range s.Totals.Tiers {
			emit(tier.Tier, float64(value(tier)))
		}
	})
}

var metrics = []web.Metric[*leader.Status]{
	{Name: "varve_master_leader", Help: "1 on the master that leads.", Values: func(s *leader.Status, emit web.Emit) {
		emit("", map[bool]float64{true: 1}[s.Leads])
	}},
	{Name: "varve_master_journal_index", Help: "How far this master has applied the journal.", Values: web.One(func(s *leader.Status) int64 { return int64(s.JournalIndex) })},
	{Name: "varve_cluster_masters", Label: "state", Help: "The masters. One that is unavailable does not answer, or cannot write its journal.", Values: ofLeader(countMasters)},
	{Name: "varve_cluster_workers", Label: "state", Help: "The workers. One that is silent is not yet counted as lost.", Values: ofLeader(countWorkers)},
	{Name: "varve_cluster_troubled_dirs", Help: "Dirs that have failed, or whose device is full.", Values: ofLeader(web.One(func(s *leader.Status) (n int64) {
		for _, w := range s.Totals.Troubled {
			n += int64(len(w.Usage.Troubles))
		}
		return n
	}))},
	{Name: "varve_cluster_capacity_bytes", Label: "tier", Help: "The room on live workers.", Values: byTier(func(t *api.TierUsage) int64 { return t.Capacity })},
	{Name: "varve_cluster_used_bytes", Label: "tier", Help: "What live workers hold.", Values: byTier(func(t *api.TierUsage) int64 { return t.Used })},
	{Name: "varve_cluster_read_bytes_total", Label: "source", Help: "Bytes read by short circuit, sent to clients, and fetched from under-stores.", Values: ofLeader(func(s *leader.Status, emit web.Emit) {
		total := s.Traffic[len(s.Traffic)-1]
		emit("short_circuit", float64(total.ShortCircuit))
		emit("remote", float64(total.Remote))
		emit("ufs", float64(total.Ufs))
	})},
	{Name: "varve_unpersisted_files", Label: "state", Help: "Finished files that no under-store has.", Values: byState(func(t risk.Tally) int64 { return t.Files })},
	{Name: "varve_unpersisted_bytes", Label: "state", Help: "Their bytes.", Values: byState(func(t risk.Tally) int64 { return t.Bytes })},
	{Name: "varve_unpersisted_age_seconds", Help: "The age of the oldest that is pending or failing.", Values: ofRisks(func(r *risk.Survey, emit web.Emit) {
		emit("", float64(r.OldestMs)/1000)
	})},
}

func countMasters(s *leader.Status, emit web.Emit) {
	troubled := 0
	for _, m := range s.Masters {
		if m.Trouble != nil {
			troubled++
		}
	}
	emit("available", float64(len(s.Masters)-troubled))
	emit("unavailable", float64(troubled))
}

func countWorkers(s *leader.Status, emit web.Emit) {
	counts := map[string]float64{"live": 0, "silent": 0, "lost": 0, "decommissioned": 0}
	for _, w := range s.Workers {
		counts[strings.ToLower(stateOf(w))]++
	}
	for state, n := range counts {
		emit(state, n)
	}
}
