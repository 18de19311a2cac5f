package masterd

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/seeded"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/thrift/api"
)

// node is what the model knows of a path.
type node struct {
	dir, inUFS, complete bool
	mode, draftMode      int32
	content, draft       int64
	draftThrough         bool
}

// model is the namespace as a map from path to node. Every request is sent twice.
type model struct {
	*fixture
	nodes  map[string]*node
	drafts []int64 // all that there have been
}

var anyPath = rapid.Custom(func(t *rapid.T) string {
	return "/" + strings.Join(rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b", "ab"}), 1, 3).Draw(t, "names"), "/")
})

func writeType(through bool) *api.WriteType {
	if through {
		return new(api.WriteType_THROUGH)
	}
	return new(api.WriteType_MUST_CACHE)
}

// expect reports whether the call was to succeed.
func (m *model) expect(want errs.Kind, call func(requestID []byte) error) bool {
	m.t.Helper()
	id := m.client.RequestID()
	for attempt := range 2 {
		if err := call(id); errs.KindOf(err) != want {
			m.t.Fatalf("attempt %d: got error %v, want kind %d", attempt, err, want)
		}
	}
	return want == 0
}

// obstacle says why a path that does not exist cannot be made.
func (m *model) obstacle(p string, parents bool) errs.Kind {
	above := path.Dir(p)
	for m.nodes[above] == nil {
		above = path.Dir(above)
	}
	switch {
	case !m.nodes[above].dir:
		return errs.NotDir
	case above != path.Dir(p) && !parents:
		return errs.NotFound
	}
	return 0
}

func (m *model) makeParents(p string, inUFS bool) {
	for prefix := range vpath.Steps(path.Dir(p)) {
		if m.nodes[prefix] == nil {
			m.nodes[prefix] = &node{dir: true, complete: true, mode: 0o755}
		}
		m.nodes[prefix].inUFS = m.nodes[prefix].inUFS || inUFS
	}
}

func (m *model) subtree(root string) (paths []string) {
	for p := range m.nodes {
		if vpath.Within(p, root) {
			paths = append(paths, p)
		}
	}
	return paths
}

func (m *model) Mkdir(t *rapid.T) {
	p, parents, through := anyPath.Draw(t, "path"), rapid.Bool().Draw(t, "parents"), rapid.Bool().Draw(t, "through")
	want := errs.Exists
	if m.nodes[p] == nil {
		want = m.obstacle(p, parents)
	}
	if m.expect(want, func(id []byte) error {
		_, err := m.master().Mkdir(m.ctx, &api.MkdirRequest{RequestID: id, Path: p, CreateParents: parents, WriteType: writeType(through)})
		return err
	}) {
		m.makeParents(p, through)
		m.nodes[p] = &node{dir: true, complete: true, inUFS: through, mode: 0o755}
	}
}

func (m *model) Create(t *rapid.T) {
	p, overwrite, through := anyPath.Draw(t, "path"), rapid.Bool().Draw(t, "overwrite"), rapid.Bool().Draw(t, "through")
	n, want := m.nodes[p], errs.Kind(0)
	if n == nil {
		n, want = new(node), m.obstacle(p, true)
	} else if n.dir || !overwrite {
		want = errs.Exists
	}
	var ids []int64
	if !m.expect(want, func(id []byte) error {
		draft, err := m.master().Create(m.ctx, &api.CreateRequest{RequestID: id, Path: p, CreateParents: true, Overwrite: overwrite, WriteType: writeType(through)})
		if err == nil {
			ids = append(ids, draft.ContentID)
		}
		return err
	}) {
		return
	}
	if ids[0] != ids[1] || slices.Contains(m.drafts, ids[0]) {
		t.Fatalf("got the content ids %v after %v", ids, m.drafts)
	}
	m.makeParents(p, false)
	m.nodes[p], m.drafts, n.draft, n.draftThrough = n, append(m.drafts, ids[0]), ids[0], through
	if n.draftMode = 0o644; !n.complete {
		n.mode = n.draftMode
	}
}

// someDraft prefers recent ones, and returns "" for one that is no more.
func (m *model) someDraft(t *rapid.T) (contentID int64, p string) {
	if len(m.drafts) == 0 {
		m.Create(t)
	}
	contentID = rapid.SampledFrom(append([]int64{12345}, m.drafts[max(0, len(m.drafts)-3):]...)).Draw(t, "draft")
	for p, n := range m.nodes {
		if n.draft == contentID {
			return contentID, p
		}
	}
	return contentID, ""
}

func (m *model) Complete(t *rapid.T) {
	contentID, p := m.someDraft(t)
	want := errs.Kind(0)
	if p == "" {
		want = errs.LeaseLost
	}
	if m.expect(want, func(id []byte) error {
		_, err := m.master().Complete(m.ctx, &api.CompleteRequest{RequestID: id, ContentID: contentID})
		return err
	}) {
		m.makeParents(p, m.nodes[p].draftThrough)
		m.nodes[p] = &node{complete: true, content: contentID, inUFS: m.nodes[p].draftThrough, mode: m.nodes[p].draftMode}
	}
}

func (m *model) Abandon(t *rapid.T) {
	contentID, p := m.someDraft(t)
	m.expect(0, func([]byte) error {
		_, err := m.master().Abandon(m.ctx, &api.AbandonRequest{ContentID: contentID})
		return err
	})
	if n := m.nodes[p]; n != nil && n.complete {
		n.draft = 0
	} else {
		delete(m.nodes, p)
	}
}

// somePath mostly picks one that exists.
func (m *model) somePath(t *rapid.T) string {
	return rapid.SampledFrom(append(slices.Sorted(maps.Keys(m.nodes))[1:], anyPath.Draw(t, "other"))).Draw(t, "path")
}

func (m *model) Rename(t *rapid.T) {
	from, to := m.somePath(t), anyPath.Draw(t, "to")
	var want errs.Kind
	switch {
	case m.nodes[from] == nil:
		want = errs.NotFound
	case from == to:
	case vpath.Within(to, from):
		want = errs.Invalid
	case m.nodes[to] != nil:
		want = errs.Exists
	default:
		want = m.obstacle(to, false)
	}
	if m.expect(want, func(id []byte) error {
		_, err := m.master().Rename(m.ctx, &api.RenameRequest{RequestID: id, Path: from, Destination: to})
		return err
	}) && from != to {
		m.makeParents(to, m.nodes[from].inUFS)
		for _, p := range m.subtree(from) {
			m.nodes[to+p[len(from):]] = m.nodes[p]
			delete(m.nodes, p)
		}
	}
}

func (m *model) Remove(t *rapid.T) {
	p, recursive := m.somePath(t), rapid.Bool().Draw(t, "recursive")
	var want errs.Kind
	if m.nodes[p] == nil {
		want = errs.NotFound
	} else if !recursive && len(m.subtree(p)) > 1 {
		want = errs.NotEmpty
	}
	if m.expect(want, func(id []byte) error {
		_, err := m.master().Remove(m.ctx, &api.RemoveRequest{RequestID: id, Path: p, Recursive: recursive})
		return err
	}) {
		maps.DeleteFunc(m.nodes, func(below string, _ *node) bool { return vpath.Within(below, p) })
	}
}

func (m *model) Chmod(t *rapid.T) {
	p, mode := m.somePath(t), rapid.SampledFrom([]int32{0o700, 0o777}).Draw(t, "mode")
	var want errs.Kind
	if m.nodes[p] == nil {
		want = errs.NotFound
	}
	if m.expect(want, func(id []byte) error {
		_, err := m.master().SetAttributes(m.ctx, &api.SetAttributesRequest{RequestID: id, Path: p, Mode: &mode})
		return err
	}) {
		if m.nodes[p].mode = mode; !m.nodes[p].complete {
			m.nodes[p].draftMode = mode
		}
	}
}

func (m *model) Restart(t *rapid.T) {
	m.stop()
	if rapid.Bool().Draw(t, "from the snapshot") {
		must(t, os.RemoveAll(filepath.Join(m.journal, "namespace")))
	}
	must(t, m.start())
}

// tree lists everything, two entries at a time.
func (m *model) tree(dir string, into map[string]string) (children int64) {
	for request := (&api.ListRequest{Path: dir, Limit: 2}); ; {
		page, err := m.master().ListDirectory(m.ctx, request)
		must(m.t, err)
		for _, info := range page.Entries {
			if info.Directory && m.tree(info.Path, into) != info.Length {
				m.t.Fatalf("%s does not have the %d children that it counts", info.Path, info.Length)
			}
			into[info.Path] = fmt.Sprint(info.Directory, info.Persistence == api.Persistence_PERSISTED, info.Completed, info.Mode, info.ContentID)
			request.After, children = path.Base(info.Path), children+1
		}
		if !page.More {
			return children
		}
	}
}

func (m *model) check(t *rapid.T) {
	want, got, wantUFS, gotUFS := map[string]string{}, map[string]string{}, map[string]bool{}, map[string]bool{}
	for p, n := range m.nodes {
		if p != "/" {
			want[p] = fmt.Sprint(n.dir, n.inUFS, n.complete, n.mode, n.content)
		}
		if n.inUFS {
			wantUFS[p] = n.dir
		}
	}
	m.tree("/", got)
	must(t, fs.WalkDir(os.DirFS(m.ufs), ".", func(p string, entry fs.DirEntry, err error) error {
		if p != ".varve-staging" && err == nil {
			gotUFS[path.Clean("/"+p)] = entry.IsDir()
		}
		return err
	}))
	if !maps.Equal(got, want) || !maps.Equal(gotUFS, wantUFS) {
		t.Fatalf("the namespace is\n%v, not\n%v;\nthe UFS is\n%v, not\n%v", got, want, gotUFS, wantUFS)
	}
}

func TestRandomHistories(t *testing.T) {
	seeded.Check(t, "50", func(t *rapid.T) {
		m := &model{
			fixture: newFixture(t, map[string]string{"alluxio.master.journal.checkpoint.period.entries": "20"}),
			nodes:   map[string]*node{"/": {dir: true, inUFS: true}},
		}
		t.Repeat(map[string]func(*rapid.T){
			"": m.check, "mkdir": m.Mkdir, "create": m.Create, "create again": m.Create, "complete": m.Complete, "complete again": m.Complete,
			"abandon": m.Abandon, "rename": m.Rename, "rename again": m.Rename, "remove": m.Remove, "chmod": m.Chmod, "restart": m.Restart,
		})
	})
}
