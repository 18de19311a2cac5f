package pages

import (
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/masterd/internal/risk"
)

type work struct {
	Lost    group  `json:"lost"`
	Failing group  `json:"failing"`
	Pending group  `json:"pending"`
	Held    group  `json:"held"`
	Loads   []load `json:"loads"`
}

// A group counts all its files, and names the oldest of those that the viewer may see.
type group struct {
	risk.Tally
	Shown []file `json:"shown"`
}

// Unshown is the rest.
func (g group) Unshown() int64 { return g.Files - int64(len(g.Shown)) }

type load struct {
	Path        string    `json:"path"`
	User        string    `json:"user"`
	State       string    `json:"state"`
	Started     time.Time `json:"started"`
	Files       int64     `json:"files"`
	Bytes       int64     `json:"bytes"`
	FailedFiles int64     `json:"failedFiles"`
	Failures    []failure `json:"failures"`
}

type failure struct {
	Path   string `json:"path"`
	Reason string `json:"reason"`
}

func (s site) work(v *web.Visit) (any, error) {
	found, err := s.Work(s.viewer(v))
	if err != nil {
		return nil, err
	}
	r := found.Risks
	if r == nil {
		return nil, errs.New(errs.Unavailable, "the master is still counting the files that are not persisted")
	}
	w := &work{
		Lost: group{r.Lost, filesOf(found.Lost)}, Failing: group{r.Failing, filesOf(found.Failing)},
		Pending: group{r.Pending, filesOf(found.Pending)}, Held: group{r.Held, filesOf(found.Held)}, Loads: []load{},
	}
	for _, l := range found.Loads {
		shown := load{l.Path, l.User, l.State.String(), time.UnixMilli(l.StartedMs), l.Files, l.Bytes, l.FailedFiles, []failure{}}
		for _, f := range l.Failures {
			shown.Failures = append(shown.Failures, failure{f.Path, f.Message})
		}
		w.Loads = append(w.Loads, shown)
	}
	return w, nil
}
