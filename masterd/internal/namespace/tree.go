package namespace

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
)

const (
	// partTime is about how long one call works on a tree.
	partTime = time.Second
	// maxFailures ends a part early, to keep its answer well within a frame.
	maxFailures = 500
	// visitsAtOnce share the journal's fsyncs, and the under-store's latency.
	visitsAtOnce = 32
	// treePage is small, because one is held for each level of a tree.
	treePage = 256
)

// Progress is the outcome of a part of a tree.
type Progress struct {
	// ResumeAfter is empty at the end of the tree.
	ResumeAfter string
	Failures    []Failure
}

// A Failure is that of one path.
type Failure struct {
	Path string
	Err  error
}

// Survey calls see for a part of a tree, depth first and in order of name, starting
// after a path that an earlier call has returned. It loads what the caller would list.
func (n *Namespace) Survey(ctx context.Context, caller Caller, root, after string, see func(Entry)) (Progress, error) {
	w := &treeWalk{Namespace: n, ctx: ctx, caller: caller, meet: see}
	return w.run(root, after)
}

// Visit is Survey for work that takes time and may fail. It visits several files at
// once, and a directory before it is listed.
func (n *Namespace) Visit(ctx context.Context, caller Caller, root, after string, visit func(Entry) error) (Progress, error) {
	w := &treeWalk{Namespace: n, ctx: ctx, caller: caller}
	slots := make(chan struct{}, visitsAtOnce)
	w.meet = func(entry Entry) {
		if entry.Directory {
			w.fail(entry.Path, visit(entry))
			return
		}
		slots <- struct{}{}
		w.visits.Go(func() {
			defer func() { <-slots }()
			w.fail(entry.Path, visit(entry))
		})
	}
	return w.run(root, after)
}

type treeWalk struct {
	*Namespace
	ctx    context.Context
	caller Caller
	meet   func(Entry)
	root   string
	until  time.Time
	visits sync.WaitGroup

	mu       sync.Mutex
	progress Progress
}

func (w *treeWalk) run(root, after string) (Progress, error) {
	if after != "" && !vpath.Within(after, root) {
		return Progress{}, errs.New(errs.Invalid, "%.200q is not in the tree", after)
	}
	top, err := w.Stat(w.ctx, w.caller, root)
	if err != nil {
		return Progress{}, err
	}
	w.root, w.until = root, time.Now().Add(partTime)
	if after == "" {
		w.meet(top)
	}
	if top.Directory {
		w.descend(root, strings.TrimPrefix(strings.TrimPrefix(after, root), "/"))
	}
	w.visits.Wait()
	switch {
	case w.term.Err() != nil:
		return Progress{}, errs.NotLeader
	case w.ctx.Err() != nil:
		return Progress{}, errs.New(errs.Unavailable, "%v", w.ctx.Err())
	}
	return w.progress, nil
}

// descend goes through a directory from a path relative to it, and reports whether
// to go on. A part ends only on an entry, so a listing that fails is not tried twice.
func (w *treeWalk) descend(dir, after string) bool {
	name, below, _ := strings.Cut(after, "/")
	if name != "" && !w.descend(vpath.Join(dir, name), below) {
		return false
	}
	for more := true; more; {
		var page []Entry
		var err error
		page, more, err = w.List(w.ctx, w.caller, dir, ListOptions{After: name, Limit: treePage})
		if w.fail(dir, err); err != nil || len(page) > 0 && page[0].Path == dir { // which is a file
			break
		}
		for _, entry := range page {
			if w.meet(entry); w.enough(entry.Path) || entry.Directory && !w.descend(entry.Path, "") {
				return false
			}
			name = entry.Name
		}
	}
	return w.ctx.Err() == nil
}

// fail passes over nil, and over what has been deleted since it was listed.
func (w *treeWalk) fail(path string, err error) {
	if err == nil || errors.Is(err, errs.NotFound) && path != w.root {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.progress.Failures = append(w.progress.Failures, Failure{path, err})
}

func (w *treeWalk) enough(last string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.progress.Failures) < maxFailures && time.Now().Before(w.until) && w.ctx.Err() == nil {
		return false
	}
	w.progress.ResumeAfter = last
	return true
}
