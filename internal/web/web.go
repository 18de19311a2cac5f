// Package web is what the daemons' web ports share: the frame and the look of the pages,
// their JSON, metrics and health checks. Nothing here changes anything. The pages have no
// script, and their policy lets a browser fetch nothing but the one style sheet.
// A Server is safe for concurrent use.
package web

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/version"
)

// Settings say where to listen.
type Settings struct {
	BindHost string
	Port     int
	Profiles bool
}

// A Site is one daemon's own part.
type Site struct {
	// Pages begin with the one at /. Templates defines each under its name.
	Pages     []Page
	Templates fs.FS
	Metrics   prometheus.Collector
	// Ready says why the daemon is of no use at present.
	Ready func() error
	// Elsewhere, if set, returns the pages of another daemon that has what this one lacks, or "".
	Elsewhere func(context.Context) string
}

// A Server is a web port.
type Server struct {
	role     string
	settings Settings
	tls      *tls.Config
	listener net.Listener
	server   *http.Server
	latency  *prometheus.HistogramVec
	running  sync.WaitGroup
	making   sync.RWMutex // read-locked by each request
}

// maxConnections leaves the daemon's descriptors to its clients.
const maxConnections = 512

// Listen opens the port of a master or a worker. With TLS, all but the health checks need
// a certificate.
func Listen(ctx context.Context, role string, settings Settings, secure *tls.Config, log *slog.Logger) (*Server, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(settings.BindHost, strconv.Itoa(settings.Port)))
	if err != nil {
		return nil, fmt.Errorf("%w; stop what uses the port, or set alluxio.%s.web.port", err, role)
	}
	listener = netutil.LimitListener(listener, maxConnections)
	if err := certs.Expiring(secure); err != nil {
		log.Warn(err.Error())
	}
	if secure != nil {
		secure = secure.Clone()
		secure.ClientAuth = tls.VerifyClientCertIfGiven
		listener = tls.NewListener(listener, secure)
	}
	return &Server{
		role: role, settings: settings, tls: secure, listener: listener,
		server: &http.Server{
			ReadTimeout: 10 * time.Second, WriteTimeout: 2 * time.Minute, IdleTimeout: 30 * time.Second, MaxHeaderBytes: 64 << 10,
			ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
		},
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "varve_rpc_duration_seconds", Help: "The time from a call's arrival to its answer, without any bytes that follow that.",
			Buckets: []float64{.0001, .00025, .001, .0025, .01, .025, .1, .25, 1, 2.5, 10},
		}, []string{"call"}),
	}, nil
}

// Port is the one that is open.
func (s *Server) Port() int { return s.listener.Addr().(*net.TCPAddr).Port }

// URL is that of this daemon's pages, on a machine of the given name.
func (s *Server) URL(host string) string { return s.URLAt(host, s.Port()) }

// URLAt is that of another daemon's.
func (s *Server) URLAt(host string, port int) string {
	u := url.URL{Scheme: "http", Host: net.JoinHostPort(host, strconv.Itoa(port))}
	if s.tls != nil {
		u.Scheme = "https"
	}
	return u.String()
}

// Timer is for rpc.ServerOptions. A call that was never made has no series.
func (s *Server) Timer(call string) func(time.Duration) {
	series := sync.OnceValue(func() prometheus.Observer { return s.latency.WithLabelValues(call) })
	return func(took time.Duration) { series().Observe(took.Seconds()) }
}

// Serve answers in the background, until Close.
func (s *Server) Serve(site Site) {
	registry := prometheus.NewRegistry()
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "varve_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"role": s.role, "version": version.Version, "revision": version.Revision},
	})
	build.Set(1)
	registry.MustRegister(site.Metrics, s.latency, build, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if s.tls != nil {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "varve_certificate_expiry_timestamp_seconds", Help: "When this daemon's certificate ends.",
		}, func() float64 { return float64(certs.Expiry(s.tls).Unix()) }))
	}

	guarded, open := http.NewServeMux(), http.NewServeMux()
	s.route(guarded, site)
	for _, path := range []string{"/metrics", "/metrics/prometheus", "/metrics/prometheus/{$}"} {
		guarded.Handle("GET "+path, promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	}
	if s.settings.Profiles { // but for the command line, which may have a credential
		guarded.HandleFunc("GET /debug/pprof/", pprof.Index)
		guarded.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		guarded.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	}
	open.Handle("GET /healthz", check(func() error { return nil }))
	open.Handle("GET /readyz", check(func() error { return cmp.Or(certs.Expired(s.tls), site.Ready()) }))
	open.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		if r.TLS != nil && len(r.TLS.PeerCertificates) == 0 {
			http.Error(w, "This needs a client certificate; varve certs user makes one.", http.StatusForbidden)
			return
		}
		if !s.goesBy(r.Host) {
			http.Error(w, "These pages are on a loopback address, and answer to localhost.", http.StatusMisdirectedRequest)
			return
		}
		guarded.ServeHTTP(w, r)
	})
	s.server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.making.TryRLock() {
			return
		}
		defer s.making.RUnlock()
		w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "no-referrer")
		w.Header().Set("Cache-Control", "no-store")
		open.ServeHTTP(w, r)
	})
	s.running.Go(func() { _ = s.server.Serve(s.listener) }) // which only Close ends
}

// goesBy keeps out a web site that has pointed its own name at the loopback address.
func (s *Server) goesBy(host string) bool {
	if s.tls != nil || !s.listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		return true
	}
	name := (&url.URL{Host: host}).Hostname()
	machine, _ := os.Hostname() // the others will do
	return net.ParseIP(name) != nil || slices.ContainsFunc([]string{"localhost", s.settings.BindHost, machine}, func(own string) bool { return strings.EqualFold(name, own) })
}

func check(trouble func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := trouble(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		} else {
			http.Error(w, "ok", http.StatusOK)
		}
	}
}

// Close returns when no page is being made any more.
func (s *Server) Close() error {
	err := s.server.Close()
	_ = s.listener.Close() // if it was never served
	s.running.Wait()
	s.making.Lock() // for good
	return err
}
