package sdk

import (
	"slices"
	"sync"

	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// remoteBytes counts what a File has asked of other machines, by block.
type remoteBytes struct {
	mu     sync.Mutex
	blocks map[int32]int64
}

// add reports whether these bytes are the ones that reach a mark.
func (r *remoteBytes) add(index int32, bytes, mark int64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.blocks == nil || len(r.blocks) > maxOpenBlocks {
		r.blocks = map[int32]int64{}
	}
	before := r.blocks[index]
	r.blocks[index] += bytes
	return before < mark && before+bytes >= mark
}

// bringNear has a local worker copy the block, once half of it has come from afar. A
// few small reads are not worth a whole block.
func (r *remoteRead) bringNear(v *view, source *rpc.Worker, bytes int64) {
	c := r.client
	if !c.settings.Location.Passive || r.readType == api.ReadType_NO_CACHE || c.workers.local(source) ||
		!r.remote.add(r.index, bytes, (r.layout.BlockLength(r.index)+1)/2) {
		return
	}
	holders := v.holders(r.index)
	if limits := v.Info.Replication; limits != nil && limits.Maximum >= 0 && max(len(holders), 1) >= int(limits.Maximum) {
		return
	}
	if near := c.workers.nearest(v.workers, r.contentID, r.index)[0]; c.workers.local(near) && !slices.Contains(holders, near) {
		from := &api.Locations{First: r.index, Limit: r.index + 1, Replicas: []*api.Replica{{Index: r.index, WorkerID: source.ID}}, WorkersVersion: v.Locations.WorkersVersion}
		r.hint(near, &api.ReadRequest{Grant: v.Grant, Index: r.index, Source: from})
	}
}
