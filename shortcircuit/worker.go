package shortcircuit

import (
	"os"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
)

// MaxBlocks is how many blocks one call may open, with two descriptors each.
const MaxBlocks = maxDescriptors / 2

// A Lease keeps a block in place while a client has its descriptor.
type Lease interface {
	// Touch counts a use of the block.
	Touch()
	// Recalled reports whether the worker wants the space.
	Recalled() bool
	Close()
}

// A Guest is the worker's end of one client's connection.
type Guest struct {
	socket *workerSocket
	leases map[int64]Lease
	lastID int64
}

// GuestOf returns the state of a connection that came through Listen.
func GuestOf(peer *rpc.Peer) (*Guest, error) {
	socket, ok := peer.Socket().(*workerSocket)
	if !ok {
		return nil, errs.New(errs.Unsupported, "descriptors can be passed only on the worker's unix socket")
	}
	return rpc.Attached(peer, func() *Guest { return &Guest{socket: socket, leases: map[int64]Lease{}} }), nil
}

// MayWrite refuses a guest that is not of the worker's own user or group. A
// writable descriptor can outgrow any quota.
func (g *Guest) MayWrite() error {
	uid, gid, err := peerOf(g.socket.UnixConn)
	if err == nil && int(uid) != os.Geteuid() && int(gid) != os.Getegid() {
		return errs.New(errs.Permission, "only the worker's own user or group may write by short circuit")
	}
	return err
}

// Pass sends descriptors with the reply, and then closes the files.
func (g *Guest) Pass(files ...*os.File) { g.socket.outgoing = append(g.socket.outgoing, files...) }

// Hold keeps a lease until the guest releases it or goes, and returns its id.
func (g *Guest) Hold(lease Lease) int64 {
	g.lastID++
	g.leases[g.lastID] = lease
	return g.lastID
}

// Release ends leases. It ignores ids that it does not know.
func (g *Guest) Release(ids []int64) {
	for _, id := range ids {
		if lease := g.leases[id]; lease != nil {
			lease.Close()
			delete(g.leases, id)
		}
	}
}

// Touch counts the use of some leases, and returns all that are recalled.
func (g *Guest) Touch(ids []int64) (recalled []int64) {
	for _, id := range ids {
		if lease := g.leases[id]; lease != nil {
			lease.Touch()
		}
	}
	for id, lease := range g.leases {
		if lease.Recalled() {
			recalled = append(recalled, id)
		}
	}
	return recalled
}

// Close ends every lease.
func (g *Guest) Close() error {
	for _, lease := range g.leases {
		lease.Close()
	}
	return nil
}
