package tiered

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/seeded"
)

// model knows what must be there. What is evictable may or may not be.
type model struct {
	*fixture
	guarded, pinned, removed map[BlockID]bool
	// durable has the only copies that have been on a disk.
	durable map[BlockID]bool
	leases  []*Lease
}

const unit = 1000

var (
	lengths = []int64{1, 4096, 5 * unit, 10 * unit, 10 * unit, 10 * unit, 12 * unit, 7 * unit, 20 * unit, 3 * unit, 10 * unit, 45 * unit, 9 * unit, 15 * unit}
	anyID   = rapid.Custom(func(t *rapid.T) BlockID { return id(rapid.IntRange(1, len(lengths)).Draw(t, "id")) })
)

func lengthOf(id BlockID) int64 { return lengths[id.Content-1] }

func (m *model) okOrFull(err error) bool {
	if !errors.Is(err, errs.Full) {
		must(m.t, err)
	}
	return err == nil
}

func (m *model) Put(t *rapid.T) {
	spec := NewBlock{ID: anyID.Draw(t, "block"), Guard: rapid.SampledFrom([]Guard{Evictable, Evictable, UntilPersisted, Indefinitely}).Draw(t, "guard")}
	spec.Expected = rapid.SampledFrom([]int64{1, lengthOf(spec.ID), 30 * unit}).Draw(t, "expected")
	spec.Placement.Tier = rapid.IntRange(-1, 1).Draw(t, "tier")
	if _, here := m.Status(spec.ID); here {
		return
	}
	fits := slices.ContainsFunc(m.dirs, func(d *dir) bool { return d.free() >= lengthOf(spec.ID) })
	if m.okOrFull(m.write(spec, lengthOf(spec.ID))) {
		m.guarded[spec.ID], m.removed[spec.ID] = spec.Guard != Evictable, false
	} else if fits && m.evictor == nil {
		t.Fatalf("block %v was refused, and would fit: %s", spec.ID, m.layout())
	}
}

// Fill caches one of the model's blocks, or a page of one that never gets whole.
func (m *model) Fill(t *rapid.T) {
	if block := anyID.Draw(t, "block"); rapid.Bool().Draw(t, "whole") {
		m.okOrFull(m.fill(block, lengthOf(block), 0))
		m.removed[block] = false
	} else {
		m.okOrFull(m.fill(id(100+int(block.Content)), PageSize+lengthOf(block), 1))
	}
}

func (m *model) Read(t *rapid.T) { m.read(int(anyID.Draw(t, "block").Content)) }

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
}

func (m *model) Drop(t *rapid.T) {
	id := anyID.Draw(t, "block")
	m.Remove(id)
	m.guarded[id], m.pinned[id], m.durable[id], m.removed[id] = false, false, false, true
}

func (m *model) Unguard(t *rapid.T) {
	id := anyID.Draw(t, "block")
	m.Release(id)
	m.guarded[id], m.durable[id] = false, false
}

func (m *model) SetPin(t *rapid.T) {
	id, pinned := anyID.Draw(t, "block"), rapid.Bool().Draw(t, "pinned")
	m.Pin(id, pinned)
	_, here := m.Status(id)
	m.pinned[id] = here && pinned
}

func (m *model) Raise(t *rapid.T) { m.okOrFull(m.Promote(anyID.Draw(t, "block"))) }

func (m *model) Restart(t *rapid.T) {
	m.LetGo(t)
	before := map[BlockID]Status{}
	for _, id := range m.Blocks() {
		if status, whole := m.Status(id); whole {
			before[id] = status
		}
	}
	m.reopen()
	for id, want := range before {
		if got, _ := m.Status(id); got != want || !m.has(id) {
			t.Fatalf("block %v was %+v, and came back %+v", id, want, got)
		}
	}
	if len(m.Blocks()) != len(before) {
		t.Fatalf("%v came back, of the whole blocks %v", m.Blocks(), before)
	}
}

// Idle lets the background work end, and then finds the tiers in order.
func (m *model) Idle(t *rapid.T) {
	m.settle()
	for level, tier := range m.tiers {
		below := slices.Collect(hottest(slices.Concat(m.tiers[level+1:]...), movableShelves))
		if at := slices.IndexFunc(below, func(b *block) bool { return m.canRise(b, level) }); at >= 0 {
			for cold := range coldest(tier, movableShelves) {
				if hot := below[at]; cold.rank < hot.rank && m.mightSink(cold) && (m.hasRoomBelow(cold) || m.couldRise(hot, level)) {
					t.Fatalf("block %v lies above the hotter %v: %s", cold.id, hot.id, m.layout())
				}
			}
		}
		used, capacity := m.occupancy(level)
		spare := slices.ContainsFunc(slices.Collect(coldest(tier, evictableShelves)), (*block).unused)
		if m.config.Management.ReserverInterval > 0 && spare && used > share(m.config.Tiers[level].High, capacity) {
			t.Fatalf("tier %d is left with %d of %d: %s", level, used, capacity, m.layout())
		}
	}
}

// mightSink is false for an only copy that no lower dir could make room for.
func (m *model) mightSink(b *block) bool {
	return b.leases == 0 && (b.shelf == spareShelf || slices.ContainsFunc(slices.Concat(m.tiers[b.dir.level+1:]...), func(d *dir) bool {
		room := d.free()
		for victim := range coldest([]*dir{d}, evictableShelves) {
			if victim.leases == 0 {
				room += victim.charged
			}
		}
		return room >= b.charged
	}))
}

func (m *model) canRise(b *block, level int) bool {
	return b.leases == 0 && b.charged <= m.ceiling(level) && slices.ContainsFunc(m.tiers[level], func(d *dir) bool { return b.charged <= d.Quota-d.reserve })
}

func (m *model) check(t *rapid.T) {
	m.checkAccounts(m.leases...)
	for _, d := range m.dirs {
		if d.used > d.Quota {
			t.Fatalf("%s has %d of %d", d.Path, d.used, d.Quota)
		}
	}
	for n := range lengths {
		id := id(n + 1)
		status, here := m.Status(id)
		if m.guarded[id] != (here && status.Guard != Evictable) || m.pinned[id] != status.Pinned || here && m.removed[id] {
			t.Fatalf("block %v: here=%t %+v; guarded=%t pinned=%t removed=%t", id, here, status, m.guarded[id], m.pinned[id], m.removed[id])
		}
		onDisk := m.guarded[id] && (!m.blocks[id].dir.memory || m.blocks[id].backed)
		if m.durable[id] && !onDisk {
			t.Fatalf("block %v had its only copy on a disk, and now has it in RAM", id)
		}
		m.durable[id] = onDisk
	}
}

// managed has every task on but the reserver. One move at a time makes it repeatable.
var managed = Management{AlignRange: 100, PromoteRange: 100, PromoteShare: 0.9, Reserve: 1 << 30, Restore: true}

func TestRandomHistories(t *testing.T) {
	var policies []Policy
	for _, annotator := range Annotators() {
		policies = append(policies, Policy{Annotator: annotator})
	}
	for _, evictor := range evictors.names() {
		policies = append(policies, Policy{Evictor: evictor})
	}
	for _, policy := range policies {
		t.Run(fmt.Sprint(policy.Annotator, policy.Evictor), func(t *testing.T) {
			seeded.Check(t, "40", func(t *rapid.T) {
				config := Config{Policy: policy, Management: managed}
				config.Policy.Allocator = rapid.SampledFrom(allocators.names()).Draw(t, "allocator")
				config.Policy.Reviewer = rapid.SampledFrom(reviewers.names()).Draw(t, "reviewer")
				config.Policy.HardLimit, config.Policy.SoftLimit = 8*unit, 8*unit
				config.Policy.LRFUStep, config.Policy.LRFUAttenuation = rapid.SampledFrom([]float64{0, 0.05, 1}).Draw(t, "step"), 2
				config.Policy.FreeAhead = rapid.SampledFrom([]int64{0, 0, 15 * unit}).Draw(t, "free ahead")
				config.Management.ReserverInterval = rapid.SampledFrom([]time.Duration{0, time.Second}).Draw(t, "reserver")
				config.Management.AlignRange = rapid.SampledFrom([]int{2, 100}).Draw(t, "align range")
				m := &model{
					fixture: newFixtureWith(t, config, 25*unit, 0, 30*unit, 14*unit, 0, 50*unit).withRAMOnTop(),
					guarded: map[BlockID]bool{}, pinned: map[BlockID]bool{}, removed: map[BlockID]bool{}, durable: map[BlockID]bool{},
				}
				defer m.LetGo(t)
				for range 10 {
					m.Put(t)
				}
				t.Repeat(map[string]func(*rapid.T){
					"": m.check, "put": m.Put, "put again": m.Put, "fill": m.Fill, "read": m.Read, "read again": m.Read, "hold": m.Hold, "let go": m.LetGo,
					"remove": m.Drop, "release": m.Unguard, "pin": m.SetPin, "promote": m.Raise, "idle": m.Idle, "restart": m.Restart,
				})
				m.Idle(t)
				m.check(t)
			})
		})
	}
}
