package sdk

import (
	"context"
	"time"

	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// A scan has cold blocks fetched ahead of it, up to these limits, but never
	// more than it has read.
	prefetchBytes, prefetchBlocks = 64 << 20, 16
	// prefetchTime is all that a worker that hangs may cost a read of another's block.
	prefetchTime = 250 * time.Millisecond
)

// prefetch asks for the blocks after the present one. Only the client can, since
// each may belong to another worker. A failure is for the read of that block to meet.
func (r *remoteRead) prefetch(v *view) {
	if r.readType == api.ReadType_NO_CACHE || !v.persisted() {
		return
	}
	s, size := r.stream, r.layout.BlockSize
	run := s.run + s.end - s.within
	count := min(run/size, max(prefetchBytes/size, 1), prefetchBlocks, r.layout.Blocks()-1-int64(r.index))
	for s.prefetched = max(s.prefetched, r.index+1); s.prefetched <= r.index+int32(count) && v.covers(s.prefetched); s.prefetched++ {
		if len(v.holders(s.prefetched)) > 0 {
			continue
		}
		if fetchers := r.fetchersOf(v, s.prefetched); len(fetchers) == 0 || !r.hint(fetchers[0], &api.ReadRequest{Grant: v.Grant, Index: s.prefetched}) {
			return
		}
	}
}

// hint asks a worker to cache a block in the background, and reports whether it heard.
func (f *File) hint(worker *rpc.Worker, request *api.ReadRequest) bool {
	ctx, cancel := context.WithTimeout(f.ctx, prefetchTime)
	defer cancel()
	request.ReadType = f.readType
	conn, err := worker.Pool.Take(ctx, func(conn *rpc.Conn) error {
		_, err := api.NewWorkerClient(conn.Service(rpc.WorkerService)).Prefetch(ctx, request)
		return err
	})
	if err == nil {
		worker.Pool.Put(conn)
	}
	return err == nil
}
