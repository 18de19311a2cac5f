package sdk

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// A view is what the master last said of a file: a grant, and where some of its
// blocks are. It is never changed, only replaced.
type view struct {
	api.OpenResponse
	workers []*rpc.Worker // in order of id
}

func (c *Client) look(ctx context.Context, request *api.OpenRequest) (*view, error) {
	response, err := c.cluster.Master().Open(ctx, request)
	if request.CheckUfs {
		c.metadata.invalidate()
	}
	if err != nil {
		return nil, err
	}
	v := &view{OpenResponse: *response}
	if v.Info.Length > 0 {
		v.workers, err = c.cluster.Workers(ctx, v.Locations.WorkersVersion)
	}
	return v, err
}

// lookAgain finds a file by its id, since it may have moved, and goes on only if
// it still has the same content.
func (c *Client) lookAgain(ctx context.Context, old *view, index int32, checkUFS bool) (*view, error) {
	v, err := c.look(ctx, &api.OpenRequest{FileID: old.Info.FileID, FirstBlock: index, CheckUfs: checkUFS})
	if err == nil && v.Info.ContentID != old.Info.ContentID {
		return nil, errs.New(errs.Changed, "the file has been replaced since it was opened; open it again")
	}
	return v, err
}

func (f *File) refresh(index int32, checkUFS bool) (*view, error) {
	old := f.view.Load()
	first := index
	if old.covers(index) {
		first = old.Locations.First
	}
	v, err := f.client.lookAgain(f.ctx, old, first, checkUFS)
	if err == nil && !v.covers(index) {
		v, err = f.client.lookAgain(f.ctx, old, index, false)
	}
	if err == nil {
		f.view.Store(v)
	}
	return v, err
}

func (f *File) viewOf(index int32) (*view, error) {
	if v := f.view.Load(); v.covers(index) {
		return v, nil
	}
	return f.refresh(index, false)
}

func (v *view) covers(index int32) bool {
	return v.Locations.First <= index && index < v.Locations.Limit
}

func (v *view) persisted() bool { return v.Info.Persistence == api.Persistence_PERSISTED }

// copies yields the copies of a block that are on known workers.
func (v *view) copies(index int32) iter.Seq2[*api.Replica, *rpc.Worker] {
	return func(yield func(*api.Replica, *rpc.Worker) bool) {
		replicas := v.Locations.Replicas
		at, _ := slices.BinarySearchFunc(replicas, index, func(r *api.Replica, index int32) int { return cmp.Compare(r.Index, index) })
		for ; at < len(replicas) && replicas[at].Index == index; at++ {
			found, ok := slices.BinarySearchFunc(v.workers, replicas[at].WorkerID, func(w *rpc.Worker, id int64) int { return cmp.Compare(w.ID, id) })
			if ok && !yield(replicas[at], v.workers[found]) {
				return
			}
		}
	}
}

func (v *view) holders(index int32) (holders []*rpc.Worker) {
	for _, worker := range v.copies(index) {
		holders = append(holders, worker)
	}
	return holders
}

// without returns the view less a copy that has turned out to be gone.
func (v *view) without(index int32, worker *rpc.Worker) *view {
	next, locations := *v, *v.Locations
	locations.Replicas = slices.DeleteFunc(slices.Clone(locations.Replicas), func(r *api.Replica) bool {
		return r.Index == index && r.WorkerID == worker.ID
	})
	next.Locations = &locations
	return &next
}

// A Block is a part of a file, and where it is cached.
type Block struct {
	// ID is the name that the workers have for it.
	ID             string
	Offset, Length int64
	Copies         []Copy
}

// A Copy is a block on one worker.
type Copy struct {
	WorkerID     int64
	Host         string
	Port         int
	Tier, Medium string
}

// Blocks yields a file's blocks in order. An error ends it.
func (c *Client) Blocks(ctx context.Context, name string) iter.Seq2[Block, error] {
	return func(yield func(Block, error) bool) {
		f, err := c.Open(ctx, name, nil)
		if err != nil {
			yield(Block{}, err)
			return
		}
		defer f.Close()
		for index := range int32(f.layout.Blocks()) {
			v, err := f.viewOf(index)
			if err != nil {
				yield(Block{}, pathError("locate", name, err))
				return
			}
			block := Block{ID: layout.BlockName(f.contentID, index), Offset: f.layout.Start(index), Length: f.layout.BlockLength(index)}
			for replica, worker := range v.copies(index) {
				block.Copies = append(block.Copies, Copy{worker.ID, worker.Address.Host, int(worker.Address.Port), replica.Tier, replica.Medium})
			}
			if !yield(block, nil) {
				return
			}
		}
	}
}
