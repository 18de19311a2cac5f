package replicas

import (
	"context"
	"fmt"
	"slices"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// await runs a job, or joins one of the same key. If ctx ends first the answer is
// Pending, and the job goes on.
func (k *Keeper) await(ctx context.Context, key string, run func(context.Context) error) error {
	outcome := k.awaited.DoChan(key, func() (any, error) {
		if !k.background.TryRLock() {
			return nil, errs.NotLeader
		}
		defer k.background.RUnlock()
		return nil, run(k.term)
	})
	select {
	case result := <-outcome:
		return result.Err
	case <-ctx.Done():
		return errs.Pending
	}
}

// ForDraft returns nil if a draft of that length has the copies that its writer has
// asked for, and otherwise a function that makes them.
func (k *Keeper) ForDraft(file *record.Inode, length int64) func(context.Context) error {
	draft := file.Draft
	content := &record.Content{ID: draft.ID, Length: length, BlockSize: draft.BlockSize}
	j := k.newJob(file, content, file.DraftCopies(), api.WriteType(draft.WriteType))
	if j.media = nil; j.keepers < 2 || j.done() { // the move to its media can follow
		return nil
	}
	return func(ctx context.Context) error { return k.await(ctx, fmt.Sprint(draft.ID), j.run) }
}

// InService counts the workers that take blocks.
func (k *Keeper) InService() int {
	return len(slices.DeleteFunc(k.Blocks.Peers(), func(p blockmap.Peer) bool { return p.Usage.Decommissioned }))
}

// A Load is a wish for copies, which protects none.
type Load struct {
	Copies int
	// Each is a host, or a host and a port. With no Hosts, every worker will do.
	Hosts, Excluded []string
	// Fetching, if set, is called before a worker gets a block, and Fetched after.
	Fetching func(ctx context.Context, bytes int64) error
	Fetched  func(bytes int64)
}

func names(hosts []string, worker *api.WorkerAddress) bool {
	return slices.ContainsFunc(hosts, func(host string) bool { return rpc.Names(host, worker) })
}

func (k *Keeper) loadJob(file *record.Inode, load Load) (*job, error) {
	j := &job{Keeper: k, file: file, content: file.Content, keepers: load.Copies, fetching: load.Fetching, fetched: load.Fetched}
	j.allowed = func(p blockmap.Peer) bool {
		return (len(load.Hosts) == 0 || names(load.Hosts, p.Address)) && !names(load.Excluded, p.Address)
	}
	if file.Content == nil {
		return nil, errs.New(errs.Invalid, "the file is still being written")
	}
	most := int(file.Copies().Maximum)
	for index := int32(0); most >= 0 && int64(index) < j.layout().Blocks(); index++ {
		b := j.block(index)
		if elsewhere := b.count(func(s site) bool { return !j.allowed(s.Peer) }); elsewhere+load.Copies > most {
			return nil, errs.New(errs.Invalid, "its replication.max is %d, and it would have %d copies; raise that with setReplication", most, elsewhere+load.Copies)
		}
	}
	return j, nil
}

// Load has workers fetch what they lack of a file, and returns when they have.
func (k *Keeper) Load(ctx context.Context, file *record.Inode, load Load) error {
	j, err := k.loadJob(file, load)
	if err != nil {
		return err
	}
	j.confirms = true
	return j.run(ctx)
}

// AwaitLoad is Load for a caller that cannot wait for long, and will call again.
func (k *Keeper) AwaitLoad(ctx context.Context, file *record.Inode, load Load) error {
	key := fmt.Sprintf("%d %d %q %q", file.ContentID(), load.Copies, load.Hosts, load.Excluded)
	return k.await(ctx, key, func(term context.Context) error { return k.Load(term, file, load) })
}

// CheckLoad says what is missing of a load.
func (k *Keeper) CheckLoad(file *record.Inode, load Load) error {
	j, err := k.loadJob(file, load)
	if err != nil {
		return err
	}
	lacking, blocks := 0, j.layout().Blocks()
	for index := range int32(blocks) {
		if !j.block(index).settled() {
			lacking++
		}
	}
	if lacking > 0 {
		return errs.New(errs.Full, "%d of %d blocks lack a copy again: they have been evicted or freed, or their worker is gone; "+
			"if the load is larger than the free cache, load less", lacking, blocks)
	}
	return nil
}
