package link

import (
	"context"
	"sync"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/hdfs"
	"github.com/varvefs/varve/ufs/s3"
	"github.com/varvefs/varve/ufs/stores"
)

// mounts has the under-stores that were used during one reign.
type mounts struct {
	mu   sync.Mutex
	byID map[int64]*mount
}

type mount struct {
	mu       sync.Mutex // held while the master is asked, so that it is asked once
	revision int64
	store    ufs.Store
}

func (ms *mounts) get(id int64) *mount {
	ms.mu.Lock()
	defer ms.mu.Unlock()
	if ms.byID == nil {
		ms.byID = map[int64]*mount{}
	}
	if ms.byID[id] == nil {
		ms.byID[id] = new(mount)
	}
	return ms.byID[id]
}

// close lets the calls that still have a store finish.
func (ms *mounts) close() {
	ms.mu.Lock()
	defer ms.mu.Unlock()
	for _, m := range ms.byID {
		if m.mu.TryLock() { // or else it is waiting for the master, and its connections will time out
			m.close()
			m.mu.Unlock()
		}
	}
}

func (m *mount) close() {
	if m.store != nil {
		_ = m.store.Close() // nothing is buffered
	}
}

// Mount returns an under-store, with the options of that revision or a later one.
func (l *Link) Mount(ctx context.Context, id, revision int64) (ufs.Store, error) {
	c := l.reign.Load()
	if c == nil {
		return nil, errUnregistered
	}
	m := c.mounts.get(id)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.store != nil && m.revision >= revision {
		return m.store, nil
	}
	told, err := l.Leader.Fleet().GetMount(ctx, &api.GetMountRequest{MountID: id})
	if err != nil {
		return nil, err
	}
	settings, err := l.Conf.UnderStore(conf.WorkerRole, conf.Mount{URI: told.URI, Options: told.Options.Properties, Defaults: told.Defaults})
	var store ufs.Store
	if err == nil {
		store, err = stores.Open(told.URI, stores.Options{S3: s3.Options(settings.S3), HDFS: hdfs.Options(settings.HDFS), ReadOnly: told.Options.ReadOnly})
	}
	if err != nil {
		return nil, errs.New(errs.Invalid, "the worker cannot use %s: %v", told.URI, err)
	}
	m.close()
	m.store, m.revision = store, told.Revision
	return store, nil
}
