package hdfs

import (
	"context"
	"slices"
	"sync"
	"time"

	gohdfs "github.com/colinmarc/hdfs/v2"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
)

const (
	maxIdle = 32
	// idleTime is short because each client calls its namenode every second.
	idleTime = 10 * time.Second
	// lifetime is well within that of the data encryption key, which a client never renews.
	lifetime = 10 * time.Minute
)

// A pool has the sessions of one store.
type pool struct {
	client  gohdfs.ClientOptions
	login   *login // nil without Kerberos
	timeout time.Duration

	mu     sync.Mutex
	idle   []*session
	first  int // the namenode that a new session tries first
	closed bool
	busy   int
}

func newPool(client gohdfs.ClientOptions, options Options) (p *pool, err error) {
	p = &pool{client: client, timeout: options.Timeout}
	p.client.User = options.User
	// Sooner than the session's own limit, so that there is time to try the other one.
	p.client.NamenodeReadTimeout = options.Timeout / time.Duration(len(client.Addresses))
	p.client.NamenodeWriteTimeout = p.client.NamenodeReadTimeout
	switch {
	case client.KerberosClient == nil:
		return p, nil
	case client.KerberosServicePrincipleName == "":
		return nil, errs.New(errs.Invalid, "HDFS uses Kerberos, and the Hadoop configuration has no dfs.namenode.kerberos.principal")
	}
	if p.login, err = newLogin(options); err != nil {
		return nil, err
	}
	p.client.KerberosClient = p.login.Client
	return p, nil
}

// take returns a session, which must be given back.
func (p *pool) take(ctx context.Context) (*session, error) {
	p.mu.Lock()
	p.busy++
	if last := len(p.idle) - 1; last >= 0 {
		s := p.idle[last]
		p.idle = p.idle[:last]
		p.mu.Unlock()
		s.idle.Stop()
		return s, nil
	}
	s, options := newSession(p.timeout), p.client
	s.first = p.first
	p.mu.Unlock()

	options.Addresses = slices.Concat(options.Addresses[s.first:], options.Addresses[:s.first])
	options.NamenodeDialFunc, options.DatanodeDialFunc = s.dial, s.dial
	err := s.watch(ctx, func() (err error) {
		if p.login != nil {
			err = p.login.affirm()
		}
		if err == nil {
			s.Client, err = gohdfs.NewClient(options)
		}
		return err
	})
	if err != nil {
		s.failed = true
		p.giveBack(s)
		return nil, err
	}
	return s, nil
}

func (p *pool) giveBack(s *session) {
	var ended []*session
	p.mu.Lock()
	p.busy--
	switch {
	case s.failed: // and the others have most likely been talking to the same namenode
		ended, p.idle = append([]*session{s}, p.idle...), nil
		p.first = (s.first + 1) % len(p.client.Addresses)
	case p.closed || s.alive.Err() != nil || len(p.idle) == maxIdle || time.Since(s.started) > lifetime:
		ended = []*session{s}
	default:
		p.idle, s.idle = append(p.idle, s), time.AfterFunc(idleTime, func() { p.expire(s) })
	}
	last := p.closed && p.busy == 0
	p.mu.Unlock()
	p.end(ended, last)
}

func (p *pool) expire(s *session) {
	p.mu.Lock()
	at := slices.Index(p.idle, s)
	if at >= 0 {
		p.idle = slices.Delete(p.idle, at, at+1)
	}
	p.mu.Unlock()
	if at >= 0 {
		s.end()
	}
}

func (p *pool) end(sessions []*session, logOut bool) {
	for _, s := range sessions {
		s.end()
	}
	if logOut && p.login != nil {
		p.login.Destroy()
	}
}

func (p *pool) Close() error {
	p.mu.Lock()
	idle, unused := p.idle, p.busy == 0
	p.idle, p.closed = nil, true
	p.mu.Unlock()
	p.end(idle, unused)
	return nil
}

// once makes calls in some session.
func (p *pool) once(ctx context.Context, do func(*gohdfs.Client) error) error {
	s, err := p.take(ctx)
	if err != nil {
		return err
	}
	defer p.giveBack(s)
	return s.watch(ctx, func() error { return do(s.Client) })
}

// persist repeats what is safe to repeat, for long enough to outlast a failover.
func (p *pool) persist(ctx context.Context, try func() error) error {
	attempts := backoff.Attempts{Policy: backoff.Policy{Base: 20 * time.Millisecond, Max: time.Second}}
	for start := time.Now(); ; {
		if err := try(); err == nil || kindOf(err) != errs.Unavailable || time.Since(start) >= p.timeout || !attempts.Wait(ctx) {
			return err
		}
	}
}
