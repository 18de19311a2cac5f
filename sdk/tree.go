package sdk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"sync"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

// maxFailures is how many a call on a tree returns by name.
const maxFailures = 1000

// failures gathers those of a call on a tree, which passes over each.
type failures struct {
	first []error
	more  int
}

func (f *failures) add(err error) {
	switch {
	case err == nil:
	case len(f.first) < maxFailures:
		f.first = append(f.first, err)
	default:
		f.more++
	}
}

func (f *failures) err() error {
	switch {
	case len(f.first) == 1:
		return f.first[0]
	case f.more > 0:
		return errors.Join(append(f.first, fmt.Errorf("%d more paths have failed", f.more))...)
	default:
		return errors.Join(f.first...)
	}
}

func failureOf(op string, f *api.Failure) error {
	return pathError(op, f.Path, errs.New(errs.Kind(f.Kind), "%s", f.Message))
}

// inParts repeats a call of the master's until it has done the whole tree.
func (c *Client) inParts(op, name string, part func(path, after string) (*api.TreeProgress, error)) error {
	var failed failures
	path, err := c.resolve(name)
	for after := ""; err == nil; {
		var progress *api.TreeProgress
		if progress, err = part(path, after); progress == nil {
			break
		}
		for _, f := range progress.Failures {
			failed.add(failureOf(op, f))
		}
		if after = progress.ResumeAfter; after == "" {
			break
		}
	}
	if err != nil {
		failed.first = append(failed.first, pathError(op, name, err))
	}
	return failed.err()
}

// A Summary adds up a tree.
type Summary struct {
	// Directories includes the top one.
	Files, Directories int64
	Size               int64
	// CachedBytes have a copy on some worker, and MemoryBytes one in a MEM tier.
	CachedBytes, MemoryBytes int64
}

// Summarize has the master add up a tree. With an error, the sums are of what it
// could reach.
func (c *Client) Summarize(ctx context.Context, name string) (sum Summary, err error) {
	err = c.inParts("summarize", name, func(path, after string) (*api.TreeProgress, error) {
		part, err := c.cluster.Master().Summarize(ctx, &api.SummarizeRequest{Path: path, After: after, Freshness: c.freshness})
		if err != nil {
			return nil, err
		}
		sum = Summary{sum.Files + part.Files, sum.Directories + part.Directories, sum.Size + part.Length, sum.CachedBytes + part.CachedBytes, sum.MemoryBytes + part.MemoryBytes}
		return part.Progress, nil
	})
	return sum, err
}

// Walk yields a path and all that is below it, depth first and in order of name. It
// goes on after a directory that cannot be listed.
func (c *Client) Walk(ctx context.Context, name string, options *ListOptions) iter.Seq2[*FileInfo, error] {
	return func(yield func(*FileInfo, error) bool) {
		top, err := c.stat(ctx, name, nil)
		if yield(top, err) && err == nil && top.IsDir() {
			c.walk(ctx, top.Path, options, yield)
		}
	}
}

func (c *Client) walk(ctx context.Context, dir string, options *ListOptions, yield func(*FileInfo, error) bool) bool {
	for info, err := range c.List(ctx, dir, options) {
		switch {
		case errors.Is(err, fs.ErrNotExist), err == nil && info.Path == dir: // it has gone meanwhile
		case !yield(info, err), err != nil && (ctx.Err() != nil || c.masterIsDown(ctx, err)):
			return false
		case err == nil && info.IsDir() && !c.walk(ctx, info.Path, options, yield):
			return false
		}
	}
	return true
}

// masterIsDown tells a failure that every further path would meet from that of one mount.
func (c *Client) masterIsDown(ctx context.Context, err error) bool {
	if !errors.Is(err, ErrUnavailable) {
		return false
	}
	_, err = c.cluster.Master().Describe(ctx, &api.DescribeRequest{})
	return err != nil
}

// Each says how a client works through a tree.
type Each struct {
	// Parallel is how many files are under way at once. The default is 16.
	Parallel int
	// Done, if set, hears of one entry at a time, with its outcome. The entry is nil if
	// a directory could not be listed.
	Done func(*FileInfo, error)
}

func (c *Client) each(ctx context.Context, name string, e Each, do func(*FileInfo) error) error {
	var mu sync.Mutex
	var failed failures
	walking, giveUp := context.WithCancel(ctx)
	defer giveUp()
	finish := func(info *FileInfo, err error) {
		if info != nil && c.masterIsDown(walking, err) {
			giveUp()
		}
		mu.Lock()
		defer mu.Unlock()
		if failed.add(err); e.Done != nil {
			e.Done(info, err)
		}
	}
	var running sync.WaitGroup
	slots := make(chan struct{}, max(cmp.Or(e.Parallel, 16), 1))
	for info, err := range c.Walk(ctx, name, nil) {
		if err != nil {
			finish(nil, err)
			continue
		}
		if slots <- struct{}{}; walking.Err() != nil {
			break
		}
		running.Go(func() {
			defer func() { <-slots }()
			finish(info, do(info))
		})
	}
	running.Wait()
	c.metadata.invalidate()
	return cmp.Or(ctx.Err(), failed.err())
}
