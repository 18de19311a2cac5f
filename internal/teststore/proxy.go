package teststore

import (
	"io"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/backoff"
)

// A Proxy stands before an S3 server on loopback, to slow it down, break it and
// count what passes. It is safe for concurrent use.
type Proxy struct {
	URL string
	// Requests counts all. Gets and Bytes count the reads of objects.
	Requests, Gets, Bytes atomic.Int64

	server   *httptest.Server
	upstream http.RoundTripper
	rules    atomic.Pointer[Rules]
}

// Rules say what a Proxy does to each request.
type Rules struct {
	Delay time.Duration
	// Rate is the bytes a second of each answer, or 0 for no limit.
	Rate int64
	// Link, if set, limits all answers together.
	Link *Link
	// CutAfter, unless it is 0, breaks an object's answer off after that many bytes.
	CutAfter int64
	// Intercept, if set, may wait, or answer instead of the server. It says which.
	Intercept func(http.ResponseWriter, *http.Request) (answered bool)
	// Answered, if set, may hold up an answer that the server has given.
	Answered func(*http.Request)
}

// A Link is bandwidth that answers share.
type Link struct {
	rate int64

	mu   sync.Mutex
	free time.Time // when all that it was given has passed
}

// NewLink returns a link of so many bytes a second.
func NewLink(rate int64) *Link { return &Link{rate: rate} }

// carry returns when the bytes have passed. As a socket's buffer would, it makes
// up for a sender that wakes a little late.
func (l *Link) carry(bytes int) {
	const slack = 10 * time.Millisecond
	l.mu.Lock()
	if earliest := time.Now().Add(-slack); l.free.Before(earliest) {
		l.free = earliest
	}
	l.free = l.free.Add(time.Duration(int64(bytes) * int64(time.Second) / l.rate))
	passed := l.free
	l.mu.Unlock()
	time.Sleep(time.Until(passed))
}

// NewProxy starts a proxy with no rules.
func NewProxy(upstream http.RoundTripper) *Proxy {
	p := &Proxy{upstream: upstream}
	p.Set(Rules{})
	p.server = httptest.NewUnstartedServer(http.HandlerFunc(p.serve))
	p.server.Config.ErrorLog = log.New(io.Discard, "", 0)
	p.server.Start()
	p.URL = p.server.URL
	return p
}

// Set changes the rules for the requests to come.
func (p *Proxy) Set(rules Rules) { p.rules.Store(&rules) }

// Hang holds up the requests that match, until release is called or their client
// gives up. It counts them as they arrive.
func (p *Proxy) Hang(match func(*http.Request) bool) (held *atomic.Int64, release func()) {
	held, released := new(atomic.Int64), make(chan struct{})
	p.Set(Rules{Intercept: func(_ http.ResponseWriter, r *http.Request) bool {
		if !match(r) {
			return false
		}
		held.Add(1)
		select {
		case <-released:
			return r.Context().Err() != nil
		case <-r.Context().Done():
			return true
		}
	}})
	return held, sync.OnceFunc(func() { close(released) })
}

// Close stops the proxy.
func (p *Proxy) Close() {
	p.server.CloseClientConnections()
	p.server.Close()
}

// IsList reports whether a request is for a listing of keys.
func IsList(r *http.Request) bool {
	return r.Method == http.MethodGet && r.URL.Query().Has("prefix") && !r.URL.Query().Has("uploads")
}

// IsGet reports whether a request is for an object's bytes.
func IsGet(r *http.Request) bool {
	return r.URL.Query().Get("x-id") == "GetObject" || r.Header.Get("Range") != "" // Hadoop sends no such id
}

func (p *Proxy) serve(w http.ResponseWriter, r *http.Request) {
	rules := p.rules.Load()
	p.Requests.Add(1)
	if rules.Intercept != nil && rules.Intercept(w, r) || rules.Delay > 0 && !backoff.Sleep(r.Context(), rules.Delay) {
		return
	}
	out := r.Clone(r.Context())
	out.RequestURI, out.URL.Scheme, out.URL.Host = "", "http", r.Host
	answer, err := p.upstream.RoundTrip(out)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	defer answer.Body.Close()
	if rules.Answered != nil {
		rules.Answered(r)
	}
	maps.Copy(w.Header(), answer.Header)
	w.WriteHeader(answer.StatusCode)
	if !IsGet(r) || answer.StatusCode >= 300 {
		_, _ = io.Copy(w, answer.Body) // the client sees what becomes of it
		return
	}
	p.Gets.Add(1)
	p.relay(w, answer.Body, rules)
}

var relayBuffers = sync.Pool{New: func() any { return new([256 << 10]byte) }}

// relay sends no byte before the rate allows it.
func (p *Proxy) relay(w http.ResponseWriter, body io.Reader, rules *Rules) {
	buf := relayBuffers.Get().(*[256 << 10]byte)
	defer relayBuffers.Put(buf)
	for start, sent := time.Now(), int64(0); ; {
		n, readErr := io.ReadFull(body, buf[:])
		cut := rules.CutAfter > 0 && sent+int64(n) > rules.CutAfter
		if cut {
			n = int(rules.CutAfter - sent)
		}
		if sent += int64(n); rules.Rate > 0 {
			time.Sleep(time.Duration(sent*int64(time.Second)/rules.Rate) - time.Since(start))
		}
		if rules.Link != nil {
			rules.Link.carry(n)
		}
		p.Bytes.Add(int64(n))
		_, err := w.Write(buf[:n])
		if cut {
			w.(http.Flusher).Flush()
			panic(http.ErrAbortHandler)
		}
		if err != nil || readErr != nil {
			return
		}
	}
}
