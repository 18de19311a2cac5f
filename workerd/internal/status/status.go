// Package status is a worker's pages and metrics. A Status is safe for concurrent use.
package status

import (
	"embed"
	"errors"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/workerd/internal/service"
)

//go:embed *.html
var templates embed.FS

// A Status has nothing to show until the worker serves.
type Status struct {
	started time.Time
	shown   atomic.Pointer[parts]
}

type parts struct {
	*service.Service
	config *conf.Config
}

// New returns that of a worker that is starting.
func New() *Status { return &Status{started: time.Now()} }

// Show says that the worker serves.
func (s *Status) Show(service *service.Service, config *conf.Config) {
	s.shown.Store(&parts{service, config})
}

var errStarting = errs.New(errs.Unavailable, "the worker is starting, or waiting for a master")

// Site returns what to serve.
func (s *Status) Site() web.Site {
	return web.Site{
		Templates: templates, Ready: s.ready, Metrics: web.Collect(metrics, s.overview),
		Pages: []web.Page{
			{Name: "overview", Title: "Overview", Live: true, Data: func(*web.Visit) (any, error) { return s.overview() }},
			{Name: "configuration", Title: "Configuration", Data: func(*web.Visit) (any, error) {
				p := s.shown.Load()
				if p == nil {
					return nil, errStarting
				}
				return web.SettingsOf(p.config.All()), nil
			}},
		},
	}
}

func (s *Status) ready() error {
	switch p := s.shown.Load(); {
	case p == nil:
		return errStarting
	case p.Stopping():
		return errors.New("the worker is stopping")
	case p.Link.Decommissioned.Load():
		return errors.New("the worker is decommissioned, and takes no new blocks")
	case p.Link.Leading() == "":
		return errors.New("the worker hears from no leader")
	}
	return nil
}

type overview struct {
	Address string    `json:"address"`
	Started time.Time `json:"started"`
	Leader  string    `json:"leader"`
	// Problems are why the worker is not well.
	Problems []string `json:"problems"`

	Tiers []*tier `json:"tiers"`

	Blocks           int64 `json:"blocks"`
	BadBlocks        int64 `json:"badBlocks"`
	Evictions        int64 `json:"evictions"`
	Moves            int64 `json:"moves"`
	UnpersistedBytes int64 `json:"unpersistedBytes"`

	Read *api.Traffic `json:"read"`
}

type tier struct {
	Tier     string `json:"tier"`
	Capacity int64  `json:"capacity"`
	Used     int64  `json:"used"`
	Dirs     []dir  `json:"dirs"`
}

type dir struct {
	Path     string `json:"path"`
	Medium   string `json:"medium"`
	Capacity int64  `json:"capacity"`
	Used     int64  `json:"used"`
	Failed   bool   `json:"failed"`
	Trouble  string `json:"trouble"`
}

func (s *Status) overview() (*overview, error) {
	p := s.shown.Load()
	if p == nil {
		return nil, errStarting
	}
	usage := p.Store.Usage()
	o := &overview{
		Address: rpc.HostPort(p.Link.Address), Started: s.started, Leader: p.Link.Leading(), Problems: []string{}, Read: p.Reader.Traffic.Wire(),
		Blocks: usage.Blocks, BadBlocks: usage.BadBlocks, Evictions: usage.Evictions, Moves: usage.Moves,
	}
	if err := s.ready(); err != nil {
		o.Problems = append(o.Problems, err.Error())
	}
	for _, bytes := range p.Store.Unpersisted() {
		o.UnpersistedBytes += bytes
	}
	var t *tier
	for _, d := range usage.Dirs {
		if t == nil || t.Tier != d.Tier {
			t = &tier{Tier: d.Tier}
			o.Tiers = append(o.Tiers, t)
		}
		if t.Dirs = append(t.Dirs, dir{d.Path, d.Medium, d.Quota, d.Used, d.Failed, d.Trouble}); !d.Failed {
			t.Capacity, t.Used = t.Capacity+d.Quota, t.Used+d.Used
		}
		if d.Trouble != "" {
			o.Problems = append(o.Problems, d.Path+" takes no blocks: "+d.Trouble)
		}
	}
	return o, nil
}
