package replicas

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/masterd/internal/blockmap"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/thrift/api"
)

// blocksAtOnce is how many blocks of one content are on their way.
const blocksAtOnce = 8

// A job brings the blocks of one content up to a target.
type job struct {
	*Keeper
	file    *record.Inode
	content *record.Content

	// keepers is how many copies are to be on these terms.
	keepers int
	pinned  bool
	guard   *api.WriteType
	media   []string
	// allowed, if set, picks out the workers that count.
	allowed func(blockmap.Peer) bool
	// confirms has every keeper asked, so that one that has just died does not count.
	confirms bool
	// sheds lets it take from the other copies, of which it leaves limit in all, or
	// with -1 any number.
	sheds bool
	limit int
	// fetching, if set, is called before a worker gets a block, and fetched after.
	fetching func(ctx context.Context, bytes int64) error
	fetched  func(bytes int64)
}

// newJob returns one for the limits of a file. Content that is not persisted has
// the write type that guards it, and other content 0.
func (k *Keeper) newJob(file *record.Inode, content *record.Content, limits *record.Replication, writeType api.WriteType) *job {
	j := &job{Keeper: k, file: file, content: content, keepers: int(limits.Minimum), pinned: limits.Minimum > 0, media: limits.Media, limit: -1}
	switch writeType {
	case api.WriteType_ASYNC_THROUGH:
		j.keepers, j.guard = max(j.keepers, int(limits.Durable), 1), &writeType
	case api.WriteType_MUST_CACHE:
		j.keepers, j.guard = max(j.keepers, 1), &writeType
	}
	if limits.Maximum >= 0 {
		j.limit = max(int(limits.Maximum), j.keepers)
	}
	return j
}

func (k *Keeper) jobFor(file *record.Inode) *job {
	var writeType api.WriteType
	if file.AwaitsPersist() {
		writeType = api.WriteType_ASYNC_THROUGH
	} else if !file.Persisted() {
		writeType = api.WriteType_MUST_CACHE
	}
	j := k.newJob(file, file.Content, file.Copies(), writeType)
	j.sheds = true
	return j
}

func (j *job) layout() layout.Layout {
	return layout.Layout{Length: j.content.Length, BlockSize: j.content.BlockSize}
}

// done reports whether there is nothing to do.
func (j *job) done() bool {
	for index := range int32(j.layout().Blocks()) {
		if !j.block(index).settled() {
			return false
		}
	}
	return true
}

// run does what it can for every block, and returns the first failure.
func (j *job) run(ctx context.Context) error {
	var failure struct {
		sync.Mutex
		first error
		count int
	}
	group, rest := errgroup.WithContext(ctx)
	group.SetLimit(blocksAtOnce)
	blocks := j.layout().Blocks()
	for index := int32(0); int64(index) < blocks && rest.Err() == nil; index++ {
		if j.block(index).settled() {
			continue
		}
		group.Go(func() error {
			err := j.block(index).mend(rest)
			if err == nil || errors.Is(err, errs.Changed) || errors.Is(err, errOutdated) {
				return err
			}
			failure.Lock()
			defer failure.Unlock()
			if failure.count++; failure.first == nil {
				failure.first = err
			}
			return nil
		})
	}
	switch err := group.Wait(); {
	case errors.Is(err, errs.Changed):
		return errors.Join(err, j.Repair(ctx, j.file.ID))
	case err != nil && j.sheds:
		j.Notice(j.content.ID)
		return nil
	case err != nil:
		return errs.New(errs.Changed, "%v", err)
	case ctx.Err() != nil:
		return errs.New(errs.Unavailable, "%v", ctx.Err())
	case failure.first != nil:
		return fmt.Errorf("%d of %d blocks lack a copy: %w", failure.count, blocks, failure.first)
	}
	return nil
}

var errOutdated = errors.New("the file was deleted or changed meanwhile")

// present returns the file, unless the job is no longer what it wants.
func (j *job) present() (*record.Inode, error) {
	file, err := j.State.Holder(j.content.ID)
	switch {
	case err != nil:
		return nil, err
	case file == nil, j.sheds && (!file.Copies().Same(j.file.Copies()) || file.Persisted() != j.file.Persisted() || file.AwaitsPersist() != j.file.AwaitsPersist()):
		return nil, errOutdated
	}
	return file, nil
}
