package reading

import (
	"sync"
	"time"

	"github.com/varvefs/varve/tiered"
)

const (
	// shortRead is where opening a block's files costs as much as reading them.
	shortRead = 64 << 10
	// idleTime is far less than a writer waits for a lease that is in its way.
	idleTime = 50 * time.Millisecond
	maxIdle  = 128
)

// idleLeases keeps the leases of short reads for a moment, for the next ones.
type idleLeases struct {
	mu     sync.Mutex
	leases map[tiered.BlockID]*tiered.Lease
}

// take returns nil unless there is one that is still good.
func (i *idleLeases) take(id tiered.BlockID) *tiered.Lease {
	i.mu.Lock()
	lease := i.leases[id]
	delete(i.leases, id)
	i.mu.Unlock()
	if lease != nil && lease.Recalled() {
		lease.Close()
		return nil
	}
	return lease
}

// put closes the lease, now or soon.
func (i *idleLeases) put(id tiered.BlockID, lease *tiered.Lease) {
	wanted := lease.Recalled()
	i.mu.Lock()
	if i.leases == nil {
		i.leases = map[tiered.BlockID]*tiered.Lease{}
		time.AfterFunc(idleTime, i.closeAll)
	}
	kept := !wanted && i.leases[id] == nil && len(i.leases) < maxIdle
	if kept {
		i.leases[id] = lease
	}
	i.mu.Unlock()
	if !kept {
		lease.Close()
	}
}

func (i *idleLeases) closeAll() {
	i.mu.Lock()
	leases := i.leases
	i.leases = nil
	i.mu.Unlock()
	for _, lease := range leases {
		lease.Close()
	}
}
