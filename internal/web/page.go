package web

import (
	"context"
	"embed"
	"encoding/json"
	"html/template"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/version"
)

//go:embed frame.html style.css
var shared embed.FS

// A Page is at /<name>, and its data at /api/v1/<name>.
type Page struct {
	Name, Title string
	// Live has a browser load it again every few seconds.
	Live bool
	Data func(*Visit) (any, error)
}

// A Visit is a request for a page.
type Visit struct {
	*http.Request
	// Holder is the name in the viewer's certificate, or "" without TLS.
	Holder string
}

// frame is what frame.html is filled with.
type frame struct {
	Page
	Role, Version string
	Pages         []Page
	Query         template.URL
	Body          template.HTML
	Failure       string
	Elsewhere     string
}

func (s *Server) route(mux *http.ServeMux, site Site) {
	templates := sync.OnceValue(func() *template.Template {
		return template.Must(template.Must(template.New("").Funcs(functions).ParseFS(shared, "*.html")).ParseFS(site.Templates, "*.html"))
	})
	for i, page := range site.Pages {
		show := func(w http.ResponseWriter, r *http.Request) { s.show(w, r, site, page, templates()) }
		if mux.HandleFunc("GET /"+page.Name, show); i == 0 {
			mux.HandleFunc("GET /{$}", show)
		}
		mux.HandleFunc("GET /api/v1/"+page.Name, func(w http.ResponseWriter, r *http.Request) {
			data, err := page.fetch(r)
			if err != nil {
				data = map[string]string{"error": err.Error()}
			}
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(statusOf(err))
			_ = json.NewEncoder(w).Encode(data) // the viewer has gone
		})
	}
	mux.HandleFunc("GET /style.css", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, shared, "style.css") })
}

func (p Page) fetch(r *http.Request) (any, error) {
	const patience = 20 * time.Second
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	visit := &Visit{Request: r.WithContext(ctx)}
	if r.TLS != nil {
		visit.Holder = r.TLS.PeerCertificates[0].Subject.CommonName
	}
	return p.Data(visit)
}

func (s *Server) show(w http.ResponseWriter, r *http.Request, site Site, page Page, templates *template.Template) {
	f := frame{Page: page, Role: s.role, Version: version.Version, Pages: site.Pages, Query: template.URL(r.URL.Query().Encode())}
	var body strings.Builder
	data, err := page.fetch(r)
	if err == nil {
		err = templates.ExecuteTemplate(&body, page.Name, data)
	}
	if err == nil {
		f.Body = template.HTML(body.String()) // which a template has escaped
	} else if f.Failure = err.Error(); site.Elsewhere != nil {
		f.Elsewhere = site.Elsewhere(r.Context())
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(statusOf(err))
	_ = templates.ExecuteTemplate(w, "frame", f) // the viewer has gone
}

func statusOf(err error) int {
	if err == nil {
		return http.StatusOK
	}
	switch errs.KindOf(err) {
	case errs.NotFound, errs.NotDir:
		return http.StatusNotFound
	case errs.Permission:
		return http.StatusForbidden
	case errs.Invalid:
		return http.StatusBadRequest
	case errs.Unavailable, errs.NotLeader:
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

// A Setting is a key as the page "configuration" has it.
type Setting struct {
	Key    string `json:"key"`
	Value  string `json:"value"`
	Source string `json:"source"`
}

// SettingsOf puts those first that somebody has set, and leaves out the other empty ones.
func SettingsOf[T ~struct{ Key, Value, Source string }](values []T) []Setting {
	var set, defaults []Setting
	for _, v := range values {
		if s := Setting(v); s.Source != "DEFAULT" {
			set = append(set, s)
		} else if s.Value != "" {
			defaults = append(defaults, s)
		}
	}
	return append(set, defaults...)
}
