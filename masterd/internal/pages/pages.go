// Package pages is a master's web pages and metrics. What a page is made from is also its
// JSON, so a field's name is kept in every later release.
package pages

import (
	"context"
	"embed"
	"net"

	"github.com/varvefs/varve/internal/fleet"
	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/masterd/internal/leader"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

//go:embed *.html
var templates embed.FS

type site struct {
	*leader.Service
	web *web.Server
}

// Site returns what to serve.
func Site(service *leader.Service, server *web.Server) web.Site {
	s := site{service, server}
	return web.Site{
		Templates: templates, Ready: s.Unready, Elsewhere: s.leadersPages,
		Metrics: web.Collect(metrics, func() (*leader.Status, error) { return s.Status(context.Background()), nil }),
		Pages: []web.Page{
			{Name: "overview", Title: "Overview", Live: true, Data: s.overview},
			{Name: "files", Title: "Files", Data: s.files},
			{Name: "work", Title: "Persists and loads", Live: true, Data: s.work},
			{Name: "workers", Title: "Workers", Live: true, Data: s.workers},
			{Name: "masters", Title: "Masters", Live: true, Data: func(v *web.Visit) (any, error) { return s.masters(s.Quorum.States(v.Context())), nil }},
			{Name: "mounts", Title: "Mounts", Data: s.mounts},
			{Name: "configuration", Title: "Configuration", Data: func(*web.Visit) (any, error) { return web.SettingsOf(s.Conf.All()), nil }},
		},
	}
}

func (s site) viewer(v *web.Visit) leader.Viewer {
	if v.TLS != nil {
		return leader.Viewer{Name: v.Holder, Address: v.RemoteAddr}
	}
	return leader.Viewer{Name: s.Settings.WebUser, Address: v.RemoteAddr}
}

type master struct {
	Address        string `json:"address"`
	JournalAddress string `json:"journalAddress"`
	Pages          string `json:"pages"`
	Leader         bool   `json:"leader"`
	Voter          bool   `json:"voter"`
	Behind         int64  `json:"behind"`
	Trouble        string `json:"trouble"`
}

func (s site) masters(states []*api.MemberState) []master {
	masters := make([]master, len(states))
	for i, m := range states {
		masters[i] = master{m.Member.RpcAddress, m.Member.JournalAddress, "", m.Leader, m.Voter, m.Behind, m.GetTrouble()}
		if host, _, err := net.SplitHostPort(m.Member.RpcAddress); err == nil && m.WebPort != 0 {
			masters[i].Pages = s.web.URLAt(host, int(m.WebPort))
		}
	}
	return masters
}

func (s site) leaderAmong(states []*api.MemberState) string {
	for _, m := range s.masters(states) {
		if m.Leader && m.Address != s.Address {
			return m.Pages
		}
	}
	return ""
}

func (s site) leadersPages(ctx context.Context) string { return s.leaderAmong(s.Quorum.States(ctx)) }

type worker struct {
	Address  string            `json:"address"`
	Pages    string            `json:"pages"`
	State    string            `json:"state"`
	SilentMs int64             `json:"silentMs"`
	Version  string            `json:"version"`
	Blocks   int64             `json:"blocks"`
	Tiers    []*api.TierUsage  `json:"tiers"`
	Troubles []*api.DirTrouble `json:"troubles,omitempty"`
}

func stateOf(w *api.WorkerInfo) string {
	if w.Live && w.Overdue {
		return "SILENT"
	}
	return fleet.StateOf(w)
}

func (s site) workers(*web.Visit) (any, error) {
	workers := []worker{}
	for _, w := range s.Workers() {
		workers = append(workers, worker{
			rpc.HostPort(w.Address), s.web.URLAt(w.Address.Host, int(w.Address.WebPort)), stateOf(w), w.SilentMs, w.Version, w.Usage.Blocks, w.Usage.Tiers, w.Usage.Troubles,
		})
	}
	return workers, nil
}

func (s site) mounts(v *web.Visit) (any, error) {
	mounts, err := s.MountsFor(s.viewer(v))
	return mounts, err
}
