package rpc

import (
	"cmp"
	"context"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/varvefs/varve/thrift/api"
)

// A Worker is a live worker, with connections to its TCP port.
type Worker struct {
	ID      int64
	Address *api.WorkerAddress
	Pool    *Pool
	usage   atomic.Pointer[api.WorkerUsage]
}

// Usage is as it was when the list of workers was last fetched.
func (w *Worker) Usage() *api.WorkerUsage { return w.usage.Load() }

func (w *Worker) String() string { return "worker " + HostPort(w.Address) }

// Gone reports whether a later list of workers no longer has this one.
func (w *Worker) Gone() bool {
	w.Pool.mu.Lock()
	defer w.Pool.mu.Unlock()
	return w.Pool.closed
}

// HostPort returns a worker's TCP address.
func HostPort(address *api.WorkerAddress) string {
	return net.JoinHostPort(address.Host, strconv.Itoa(int(address.Port)))
}

// Names reports whether a host, with or without a port, is that of a worker. The name
// localhost stands for every loopback address, and an address only for itself.
func Names(name string, worker *api.WorkerAddress) bool {
	host, port, err := net.SplitHostPort(name)
	if err != nil {
		host = name
	} else if port != strconv.Itoa(int(worker.Port)) {
		return false
	}
	return strings.EqualFold(host, worker.Host) || strings.EqualFold(host, worker.Machine) ||
		host == "localhost" && net.ParseIP(worker.Host).IsLoopback() || host == "127.0.0.1" && worker.Host == "localhost"
}

// directory remembers the list of workers. A master's replies carry the list's
// version, so it is fetched only when it has changed.
type directory struct {
	mu      sync.Mutex
	version int64
	workers []*Worker // never changed in place
}

// Workers returns the live workers in order of id, not to be changed. It asks
// the master unless version is that of the list it has; 0 never is.
func (c *Client) Workers(ctx context.Context, version int64) ([]*Worker, error) {
	d := &c.workers
	d.mu.Lock()
	known, current := d.workers, version != 0 && version == d.version
	d.mu.Unlock()
	if current {
		return known, nil
	}
	infos, version, err := c.ListWorkers(ctx)
	if err != nil {
		return nil, err
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	gone := make(map[int64]*Worker, len(d.workers))
	for _, w := range d.workers {
		gone[w.ID] = w
	}
	d.version, d.workers = version, nil
	for _, info := range infos {
		if !info.Live || info.Address == nil {
			continue
		}
		w := gone[info.ID]
		if w != nil && w.Address.Equals(info.Address) {
			delete(gone, info.ID)
		} else {
			w = &Worker{ID: info.ID, Address: info.Address}
			w.Pool = NewPool(Endpoint{Address: w.String(), Dial: TCP(HostPort(w.Address), c.options.TLS), User: c.options.User, Timeout: c.options.WorkerTimeout})
		}
		w.usage.Store(cmp.Or(info.Usage, new(api.WorkerUsage)))
		d.workers = append(d.workers, w)
	}
	for _, w := range gone {
		w.Pool.Close()
	}
	return d.workers, nil
}

// ListWorkers fetches every page of the master's list, lost workers included.
// The version is the first page's, so a change under way shows as a newer one.
func (c *Client) ListWorkers(ctx context.Context) (infos []*api.WorkerInfo, version int64, err error) {
	for request := new(api.ListWorkersRequest); ; request.After = infos[len(infos)-1].ID {
		page, err := c.Master().ListWorkers(ctx, request)
		if err != nil {
			return nil, 0, err
		}
		infos, version = append(infos, page.Workers...), cmp.Or(version, page.WorkersVersion)
		if !page.More || len(page.Workers) == 0 {
			return infos, version, nil
		}
	}
}

func (d *directory) close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, w := range d.workers {
		w.Pool.Close()
	}
}

// Rank orders workers for a block by rendezvous hashing: every client arrives
// at the same order, and a worker that comes or goes moves only its own share.
func Rank(workers []*Worker, contentID int64, index int32) []*Worker {
	ranked := slices.Clone(workers)
	slices.SortFunc(ranked, func(a, b *Worker) int { return Affinity(a.ID, b.ID, contentID, index) })
	return ranked
}

// Affinity compares two workers as Rank does.
func Affinity(a, b, contentID int64, index int32) int {
	block := mix(mix(uint64(contentID)) + uint64(index))
	return cmp.Compare(int64(mix(block^uint64(b))), int64(mix(block^uint64(a))))
}

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
