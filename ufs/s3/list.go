package s3

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/internal/paths"
)

func (s *store) List(ctx context.Context, dir string) iter.Seq2[ufs.Info, error] {
	return func(yield func(ufs.Info, error) bool) {
		key, err := s.key(dir)
		if err == nil {
			l := &listing{store: s, ctx: ctx, prefix: below(key), root: dir == "/", probed: map[string]bool{}}
			err = l.run(key, yield)
		}
		if err != nil {
			yield(ufs.Info{}, err)
		}
	}
}

// A listing turns the order of keys into the order of names.
//
// They differ because a directory's keys go on after its name: "a" comes before
// "a.txt", but "a/" after it. So entries are held back while a directory could
// still turn up before them. Where that would hold back a whole page, as "part"
// would all of "part-00000" and on, one request settles whether it is a directory.
type listing struct {
	*store
	ctx    context.Context
	prefix string
	root   bool

	held []ufs.Info
	// probed has the names that were asked about, and whether each is a directory.
	probed map[string]bool
}

func (l *listing) run(key string, yield func(ufs.Info, error) bool) error {
	exists := l.root
	for page, err := range l.pages(l.ctx, l.prefix, "/") {
		if err != nil {
			return err
		}
		exists = exists || !page.empty()
		l.hold(page)
		ready := len(l.held)
		if page.next != "" {
			if ready, err = l.settled(strings.TrimPrefix(page.last(), l.prefix)); err != nil {
				return err
			}
		}
		for _, info := range l.held[:ready] {
			if !yield(info, nil) {
				return nil
			}
		}
		l.held = slices.Delete(l.held, 0, ready)
	}
	if exists {
		return nil
	}
	found, err := l.look(l.ctx, key)
	if err == nil && !found.dir {
		return l.explain("list", key, errNoEntry)
	}
	return err
}

func (l *listing) hold(p page) {
	for _, o := range p.objects {
		name := strings.TrimPrefix(o.key, l.prefix)
		if dir, marker := strings.CutSuffix(name, l.MarkerSuffix); marker {
			l.holdDir(dir)
		} else if name != "" { // which is the directory's own marker
			l.held = append(l.held, l.fileInfo(name, o))
		}
	}
	for _, prefix := range p.prefixes {
		l.holdDir(strings.TrimSuffix(strings.TrimPrefix(prefix, l.prefix), "/"))
	}
	l.tidy()
}

func (l *listing) holdDir(name string) {
	if !l.probed[name] {
		l.held = append(l.held, l.dirInfo(name))
	}
}

// tidy puts what is held in order, with a directory before the file that it hides.
func (l *listing) tidy() {
	rank := map[bool]int{false: 1}
	slices.SortFunc(l.held, func(a, b ufs.Info) int {
		if order := cmp.Compare(a.Name, b.Name); order != 0 {
			return order
		}
		return rank[a.Dir] - rank[b.Dir]
	})
	l.held = slices.CompactFunc(l.held, func(a, b ufs.Info) bool { return a.Name == b.Name && a.Dir == b.Dir })
	l.held = slices.DeleteFunc(l.held, func(info ufs.Info) bool { return l.root && info.Name == paths.Staging })
	for i, info := range l.held {
		hidden := i > 0 && l.held[i-1].Name == info.Name
		l.held[i].Unreachable = hidden || info.Name == "" || info.Name == "." || info.Name == ".."
	}
}

// settled returns how many of the held entries nothing can come before any more,
// given the last key so far.
func (l *listing) settled(last string) (int, error) {
	if last == "" {
		return 0, nil
	}
	maps.DeleteFunc(l.probed, func(name string, _ bool) bool { return !strings.HasPrefix(last, name) })
	before := func(name string) int {
		at, _ := slices.BinarySearchFunc(l.held, name, func(info ufs.Info, name string) int { return cmp.Compare(info.Name, name) })
		return at
	}
	for end := 1; end <= len(last); end++ {
		name := last[:end]
		if _, known := l.probed[name]; known || last[end:] >= max("/", l.MarkerSuffix) || strings.HasSuffix(name, "/") {
			continue
		}
		if len(l.held)-before(name) < max(l.PageLength/2, 2) {
			return before(name), nil
		}
		isDir, err := l.isDir(l.ctx, l.prefix+name)
		if err != nil {
			return 0, err
		}
		if isDir {
			l.holdDir(name)
			l.tidy()
		}
		l.probed[name] = isDir
	}
	return before(last), nil
}
