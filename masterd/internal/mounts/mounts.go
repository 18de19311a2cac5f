// Package mounts has the under-stores of the namespace. It opens each when it is
// first needed, so that one that is down holds up no start and no other. A Table
// and a Mount are safe for concurrent use.
package mounts

import (
	"errors"
	"iter"
	"sync"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/hdfs"
	"github.com/varvefs/varve/ufs/s3"
	"github.com/varvefs/varve/ufs/stores"
)

// A Table follows the mounts in the state. The root's is in the configuration.
type Table struct {
	state *state.State
	root  *Mount

	mu    sync.Mutex
	known map[int64]*Mount
}

// A Mount is one revision of a mount.
type Mount struct {
	*record.Mount
	config *conf.Config

	mu    sync.Mutex
	store ufs.Store
}

// New returns a table with the given root.
func New(config *conf.Config, s *state.State, root *record.Mount) *Table {
	return &Table{state: s, root: &Mount{Mount: root, config: config}, known: map[int64]*Mount{}}
}

// ErrGone is the error for a mount that is not in the table.
var ErrGone = errs.New(errs.NotFound, "the under-store has been unmounted")

// Get returns a mount as it is now.
func (t *Table) Get(id int64) (*Mount, error) {
	if id <= record.RootID {
		return t.root, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.known[id] == nil {
		stored, err := t.state.Mount(id)
		if err != nil {
			return nil, err
		}
		if stored == nil {
			return nil, ErrGone
		}
		t.known[id] = t.Draft(stored)
	}
	return t.known[id], nil
}

// Draft returns a mount that is not in the table, to be tried and closed.
func (t *Table) Draft(m *record.Mount) *Mount { return &Mount{Mount: m, config: t.root.config} }

// All yields the mounts in order of id, starting after the given one.
func (t *Table) All(after int64) iter.Seq2[*Mount, error] {
	return func(yield func(*Mount, error) bool) {
		if after < record.RootID && !yield(t.root, nil) {
			return
		}
		for id, err := range t.state.MountIDs(max(after, record.RootID) + 1) {
			var m *Mount
			if err == nil {
				m, err = t.Get(id)
			}
			if !errors.Is(err, ErrGone) && !yield(m, err) {
				return
			}
		}
	}
}

// Forget is for a mount that has changed in the state, or left it.
func (t *Table) Forget(id int64) {
	t.mu.Lock()
	m := t.known[id]
	delete(t.known, id)
	t.mu.Unlock()
	if m != nil {
		m.Close()
	}
}

// ForgetAll is for a master that has been a standby, and was told of no change.
func (t *Table) ForgetAll() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, m := range t.known {
		m.Close()
	}
	clear(t.known)
}

// Close closes every store.
func (t *Table) Close() {
	t.ForgetAll()
	t.root.Close()
}

// Described is the mount as the configuration knows it.
func (m *Mount) Described() conf.Mount { return conf.Mount{URI: m.URI, Options: m.Options} }

// Store returns the store. A failure to open it, as for want of a file, is not kept.
func (m *Mount) Store() (ufs.Store, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.store != nil {
		return m.store, nil
	}
	var err error
	m.store, err = m.open(false)
	return m.store, err
}

func (m *Mount) open(create bool) (ufs.Store, error) {
	settings, err := m.config.UnderStore(conf.MasterRole, m.Described())
	if err != nil {
		return nil, errs.New(errs.Invalid, "%v", err)
	}
	return stores.Open(m.URI, stores.Options{S3: s3.Options(settings.S3), HDFS: hdfs.Options(settings.HDFS), ReadOnly: m.ReadOnly, Create: create})
}

// Close frees the store's connections. Calls that still have it can finish.
func (m *Mount) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.store != nil {
		_ = m.store.Close() // nothing is buffered
	}
}
