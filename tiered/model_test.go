package tiered

import (
	"errors"
	"testing"

	"pgregory.net/rapid"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/seeded"
)

// model knows what must be there. What is evictable may or may not be.
type model struct {
	*fixture
	guarded map[BlockID]bool
	removed map[BlockID]bool
	leases  []*Lease
}

var anyID = rapid.Custom(func(t *rapid.T) BlockID { return id(rapid.IntRange(1, 8).Draw(t, "id")) })

func lengthOf(id BlockID) int64 {
	return []int64{1, 4096, 5000, 300_000, PageSize, PageSize + 1, 700_000, 2*PageSize + 9}[id.Content-1]
}

func (m *model) okOrFull(err error) bool {
	if !errors.Is(err, errs.Full) {
		must(m.t, err)
	}
	return err == nil
}

func (m *model) Put(t *rapid.T) {
	id, guard := anyID.Draw(t, "block"), Guard(rapid.IntRange(0, 2).Draw(t, "guard"))
	if _, here := m.Status(id); !here && m.okOrFull(m.put(id, lengthOf(id), guard)) {
		m.guarded[id], m.removed[id] = guard != Evictable, false
	}
}

func (m *model) Fill(t *rapid.T) {
	id := anyID.Draw(t, "block")
	m.okOrFull(m.fill(id, lengthOf(id), rapid.IntRange(0, pageCount(lengthOf(id))-1).Draw(t, "page")))
	m.removed[id] = false
}

func (m *model) Hold(t *rapid.T) {
	if l, err := m.Lease(anyID.Draw(t, "block")); err == nil {
		m.leases = append(m.leases, l)
	}
}

// LetGo finds the bytes intact, whatever became of the blocks.
func (m *model) LetGo(*rapid.T) {
	for _, l := range m.leases {
		m.checkBytes(l)
		l.Close()
	}
	m.leases = nil
	m.checkAccounts()
}

func (m *model) Drop(t *rapid.T) {
	id := anyID.Draw(t, "block")
	m.Remove(id)
	m.guarded[id], m.removed[id] = false, true
}

func (m *model) Unguard(t *rapid.T) {
	id := anyID.Draw(t, "block")
	m.Release(id)
	m.guarded[id] = false
}

func (m *model) Raise(t *rapid.T) { m.okOrFull(m.Promote(anyID.Draw(t, "block"))) }

func (m *model) Restart(t *rapid.T) {
	m.LetGo(t)
	var whole []BlockID
	for _, id := range m.Blocks() {
		if m.has(id) {
			whole = append(whole, id)
		}
	}
	m.reopen()
	for _, id := range whole {
		if !m.has(id) {
			t.Fatalf("block %v did not survive", id)
		}
	}
	if len(m.Blocks()) != len(whole) {
		t.Fatalf("%v came back, of the whole blocks %v", m.Blocks(), whole)
	}
}

func (m *model) check(t *rapid.T) {
	for _, d := range m.dirs {
		if d.used > d.Quota {
			t.Fatalf("%s has %d of %d", d.Path, d.used, d.Quota)
		}
	}
	for id, guarded := range m.guarded {
		if status, here := m.Status(id); guarded != (here && status.Guard != Evictable) || here && m.removed[id] {
			t.Fatalf("block %v: here=%t %+v; guarded=%t removed=%t", id, here, status, guarded, m.removed[id])
		}
	}
}

func TestRandomHistories(t *testing.T) {
	seeded.Check(t, "60", func(t *rapid.T) {
		m := &model{fixture: newFixture(t, 3*PageSize/2, 0, 3*PageSize, PageSize), guarded: map[BlockID]bool{}, removed: map[BlockID]bool{}}
		t.Repeat(map[string]func(*rapid.T){
			"": m.check, "put": m.Put, "put again": m.Put, "fill": m.Fill, "hold": m.Hold, "let go": m.LetGo,
			"remove": m.Drop, "release": m.Unguard, "promote": m.Raise, "restart": m.Restart,
		})
		m.LetGo(t)
	})
}
