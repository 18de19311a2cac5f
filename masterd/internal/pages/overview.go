package pages

import (
	"fmt"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/fleet"
	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/masterd/internal/leader"
	"github.com/varvefs/varve/masterd/internal/risk"
	"github.com/varvefs/varve/masterd/internal/traffic"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

type overview struct {
	Address string    `json:"address"`
	Started time.Time `json:"started"`
	Leads   bool      `json:"leads"`
	// Leader is the pages of another master that leads.
	Leader string `json:"leader,omitempty"`
	// Problems are why the cluster is not healthy.
	Problems    []string         `json:"problems"`
	Masters     int              `json:"masters"`
	LiveWorkers int              `json:"liveWorkers"`
	Tiers       []*api.TierUsage `json:"tiers"`
	Risks       *risk.Survey     `json:"risks"`
	// LastHour has the bytes of that hour, and History those since the start, at each time.
	LastHour traffic.Sample   `json:"lastHour"`
	HitRatio float64          `json:"hitRatio"`
	History  []traffic.Sample `json:"history"`
}

func (s site) overview(v *web.Visit) (any, error) {
	status := s.Status(v.Context())
	hour := status.Traffic[len(status.Traffic)-1].Since(status.Traffic[0])
	return &overview{
		Address: status.Address, Started: status.Started, Leads: status.Leads, Leader: s.leaderAmong(status.Masters), Problems: problemsOf(status),
		Masters: len(status.Masters), LiveWorkers: status.Totals.Live, Tiers: status.Totals.Tiers, Risks: status.Risks,
		LastHour: hour, HitRatio: hour.HitRatio(), History: status.Traffic,
	}, nil
}

func problemsOf(s *leader.Status) []string {
	var problems []string
	add := func(format string, args ...any) { problems = append(problems, fmt.Sprintf(format, args...)) }
	if !slices.ContainsFunc(s.Masters, func(m *api.MemberState) bool { return m.Leader }) {
		add("no master leads")
	}
	for _, m := range s.Masters {
		if m.Trouble != nil {
			add("master %s: %s", m.Member.RpcAddress, *m.Trouble)
		}
	}
	if s.Totals.Live == s.Totals.Decommissioned {
		add("no worker is in service")
	}
	for _, w := range s.Workers {
		switch address := rpc.HostPort(w.Address); {
		case fleet.StateOf(w) == "LOST":
			add("worker %s is lost or stopped", address)
		case !w.Live:
		case w.Overdue:
			add("worker %s does not answer", address)
		case len(w.Usage.Troubles) > 0:
			add("worker %s has a dir that takes no blocks", address)
		}
	}
	const most = 6
	if more := len(problems) - most; more > 0 {
		problems = problems[:most]
		add("there are %d more", more)
	}
	return append([]string{}, problems...)
}

// Covered says how long the history is.
func (o *overview) Covered() string { return web.Span(o.LastHour.Time.Sub(o.History[0].Time)) }

// Overdue reports whether a persist is taking longer than any should.
func (o *overview) Overdue() bool { return o.Risks.OldestMs > (10 * time.Minute).Milliseconds() }
