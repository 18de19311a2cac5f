package leader

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/varvefs/varve/internal/fleet"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/risk"
	"github.com/varvefs/varve/masterd/internal/traffic"
	"github.com/varvefs/varve/thrift/api"
)

// A Status is the cluster as this master sees it, with nothing of any one file.
type Status struct {
	Address  string
	Started  time.Time
	Leads    bool
	SafeMode bool
	Masters  []*api.MemberState
	Workers  []*api.WorkerInfo
	Totals   fleet.Totals
	// Traffic covers the last hour, in bytes since this master's start.
	Traffic []traffic.Sample
	// Risks is nil on a standby, and while the first survey is taking long.
	Risks *risk.Survey
	// JournalIndex is how many batches have been applied.
	JournalIndex uint64
}

// Status is for standbys too.
func (s *Service) Status(ctx context.Context) *Status {
	status := s.fleetStatus(ctx)
	_, _ = within(s, func(t *term) (_ *Status, err error) { return nil, t.addRisks(status) }) // or else they stay unknown
	return status
}

func (s *Service) fleetStatus(ctx context.Context) *Status {
	status := &Status{Address: s.Address, Started: s.started, Masters: s.Quorum.States(ctx), Workers: s.Workers(), Traffic: s.history.Samples(), JournalIndex: s.State.Applied()}
	status.Totals = fleet.Sum(status.Workers)
	return status
}

func (t *term) addRisks(status *Status) error {
	status.Leads, status.SafeMode = true, t.safeMode()
	survey, err := t.risks.Latest()
	if err == nil {
		status.Risks = survey
	}
	return err
}

// Workers returns the live and the lost, in order of address.
func (s *Service) Workers() (workers []*api.WorkerInfo) {
	for after, more := int64(0), true; more; {
		var page []*api.WorkerInfo
		page, more, _ = s.blocks.Workers(after)
		if workers = append(workers, page...); more {
			after = page[len(page)-1].ID
		}
	}
	fleet.Sort(workers)
	return workers
}

// Unready says why this master neither leads nor could take over.
func (s *Service) Unready() error {
	j := s.Quorum.Journal
	switch leader := j.Leader().ID; {
	case s.draining.Err() != nil:
		return errors.New("the master is stopping")
	case s.current.Load() != nil:
	case leader == "" || leader == s.Quorum.Self.ID:
		return errors.New("no master leads")
	case !slices.Contains(j.Members(), journal.Seat{Member: s.Quorum.Self, Voter: true}):
		return errors.New("the master is catching up")
	}
	return s.Quorum.Trouble()
}

// GetMetrics has Alluxio's names, which scripts look for. Those for Prometheus are with the pages.
func (m masterCalls) GetMetrics(ctx context.Context, _ *api.GetMetricsRequest) (*api.GetMetricsResponse, error) {
	return serve(m.Service, func(t *term) (*api.GetMetricsResponse, error) {
		s, response := t.fleetStatus(ctx), new(api.GetMetricsResponse)
		add := func(name, unit string, value float64) {
			response.Metrics = append(response.Metrics, &api.Metric{Name: name, Unit: unit, Value: value, Counter: strings.HasPrefix(name, "Cluster.Bytes") && unit == "B"})
		}
		total := s.Traffic[len(s.Traffic)-1]
		earlier := s.Traffic[max(0, slices.IndexFunc(s.Traffic, func(t traffic.Sample) bool { return time.Since(t.Time) <= time.Minute })-1)]
		recent, minutes := total.Since(earlier), total.Time.Sub(earlier.Time).Minutes()
		add("Cluster.BytesReadLocal", "B", float64(total.ShortCircuit))
		add("Cluster.BytesReadRemote", "B", float64(total.Remote))
		add("Cluster.BytesReadUfsAll", "B", float64(total.Ufs))
		add("Cluster.BytesReadLocalThroughput", "B/MIN", float64(recent.ShortCircuit)/minutes)
		add("Cluster.BytesReadRemoteThroughput", "B/MIN", float64(recent.Remote)/minutes)
		add("Cluster.BytesReadUfsThroughput", "B/MIN", float64(recent.Ufs)/minutes)
		add("Cluster.CacheHitRate", "", total.HitRatio())
		add("Cluster.CapacityTotal", "B", float64(s.Totals.Capacity))
		add("Cluster.CapacityUsed", "B", float64(s.Totals.Used))
		add("Cluster.CapacityFree", "B", float64(max(0, s.Totals.Capacity-s.Totals.Used)))
		for _, tier := range s.Totals.Tiers {
			add("Cluster.CapacityTotalTier"+tier.Tier, "B", float64(tier.Capacity))
			add("Cluster.CapacityUsedTier"+tier.Tier, "B", float64(tier.Used))
			add("Cluster.CapacityFreeTier"+tier.Tier, "B", float64(max(0, tier.Capacity-tier.Used)))
		}
		add("Cluster.Workers", "", float64(s.Totals.Live))
		add("Cluster.LostWorkers", "", float64(s.Totals.Lost))
		err := t.addRisks(s)
		if r := s.Risks; r != nil {
			add("Master.FilesToBePersisted", "", float64(r.Pending.Files+r.Failing.Files+r.Held.Files))
			add("Master.FilesFailingToPersist", "", float64(r.Failing.Files))
			add("Master.LostFileCount", "", float64(r.Lost.Files))
			add("Master.UnpersistedBytes", "B", float64(r.Pending.Bytes+r.Failing.Bytes+r.Held.Bytes))
			add("Master.UnpersistedAge", "s", float64(r.OldestMs)/1000)
			add("Master.CacheOnlyBytes", "B", float64(r.CacheOnly.Bytes))
		}
		return response, err
	})
}
