package tiered

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/varvefs/varve/internal/errs"
)

func TestAllocators(t *testing.T) {
	for name, want := range map[string]string{
		"MaxFreeAllocator": "a:4 b:1,2,3 c: d:",
		"alluxio.worker.block.allocator.RoundRobinAllocator": "a:1,4 b:2 c:3 d:",
		"GreedyAllocator": "a:1,2,3 b:4 c: d:",
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixtureWith(t, Config{Policy: Policy{Allocator: name}}, 3000, 5500, 1000, 0, 9000)
			f.putAll(1, 2, 3, 4)
			f.wantLayout(want)
			f.putAll(5, 6, 7, 8, 9, 10)
			if !strings.HasSuffix(f.layout(), "d:10") {
				t.Fatalf("only the tenth block should have spilled: %s", f.layout())
			}
		})
	}
}

func TestPlacement(t *testing.T) {
	f := newFixture(t, 3000, 0, 1000, 0, 2000, 1000)
	f.dirs[3].Medium = "NVME"
	for n, p := range []Placement{
		{Tier: 0, Media: []string{"TAPE", "NVME"}}, {Tier: -2}, {Tier: 1}, {Tier: 99}, {Tier: -1}, {Tier: -99}, {Media: []string{"NVME"}},
	} {
		must(t, f.write(NewBlock{ID: id(n), Placement: p, Expected: 1000}, 1000))
	}
	f.wantLayout("a:4,5,6 b:1 c:2,3 d:0")
}

func TestReviewerSteersAndNeverRefuses(t *testing.T) {
	policy := Policy{Reviewer: "ProbabilisticBufferReviewer", HardLimit: 2000, SoftLimit: 2000}
	f := newFixtureWith(t, Config{Policy: policy}, 4000, 0, 4000)
	f.putAll(1, 2, 3, 4)
	f.wantLayout("a:1,2 b:3,4")
	f.putAll(5, 6, 7, 8)
	f.wantLayout("a:1,2,5,6 b:3,4,7,8")

	policy.ReviewedQuota = 4001
	f = newFixtureWith(t, Config{Policy: policy}, 4000, 0, 4000)
	f.putAll(1, 2, 3, 4)
	f.wantLayout("a:1,2,3,4 b:")
}

func TestReviewerAcceptsInProportion(t *testing.T) {
	review := keepBuffer(Policy{HardLimit: 100, SoftLimit: 500})
	for free, want := range map[int64]int{100: 0, 200: 2500, 400: 7500, 500: 10_000} {
		accepted := 0
		for range 10_000 {
			if review(Vacancy{Free: free}) {
				accepted++
			}
		}
		if slack := min(want, 10_000-want) / 6; accepted < want-slack || accepted > want+slack { // over nine standard deviations
			t.Errorf("with %d free it accepted %d, want about %d", free, accepted, want)
		}
	}
}

func TestEvictionGoesAcrossTiersAndFreesAhead(t *testing.T) {
	f := newFixture(t, 2000, 0, 3000)
	f.putAll(1, 2, 3, 4, 5)
	f.read(1, 3)
	f.putAll(6, 7)
	f.wantLayout("a:1,6 b:3,5,7")

	f = newFixtureWith(t, Config{Policy: Policy{FreeAhead: 2000}}, 2000, 0, 3000)
	f.putAll(1, 2, 3, 4, 5, 6)
	f.wantLayout("a:6 b:4,5")
}

func TestGrowingBlockFollowsTheColdest(t *testing.T) {
	f := newFixture(t, 1500, 0, 2000)
	f.putAll(1, 2, 3)
	f.read(1)
	must(t, f.write(NewBlock{ID: id(4), Expected: 1}, 1000))
	f.wantLayout("a:1 b:3,4")
}

func TestReserveIsKeptUntilAWriteNeedsIt(t *testing.T) {
	f := newFixtureWith(t, Config{Management: managed}, 10_000, 0, 10_000)
	for n := range 20 {
		f.putAll(n)
	}
	if d := f.Usage().Dirs[0]; len(f.Blocks()) != 18 || d.Used != 9000 || d.Reserved != 1000 {
		t.Fatalf("%s, %+v", f.layout(), d)
	}
	for n := range 20 {
		must(t, f.put(id(100+n), 1000, Indefinitely))
	}
	if err := f.put(id(999), 1, Indefinitely); !errors.Is(err, errs.Full) || f.Usage().Dirs[0].Reserved != 0 {
		t.Fatalf("%v, %+v", err, f.Usage())
	}
}

func TestPinnedBlockStays(t *testing.T) {
	f := newFixture(t, 2000)
	f.putAll(1, 2)
	f.Pin(id(1), true)
	f.reopen()
	f.putAll(3, 4)
	f.wantLayout("a:1,4")
	if full, _ := errors.AsType[*FullError](f.put(id(5), 2000, Evictable)); full == nil || full.Pinned != 1000 {
		t.Fatalf("got %+v", full)
	}
	f.Pin(id(1), false)
	f.putAll(6, 7)
	f.wantLayout("a:6,7")
}

func TestColdBlocksThatFillOneDirTogetherSpillToo(t *testing.T) {
	f := newFixture(t, 3*PageSize, 0, 9*PageSize)
	must(t, f.put(id(1), PageSize, Evictable))
	for page := range 2 {
		must(t, f.fill(id(2), 2*PageSize, page))
		if page == 0 {
			must(t, f.put(id(3), PageSize, Evictable))
		}
	}
	f.wantLayout("a:2,3 b:1")
}

func TestEvictors(t *testing.T) {
	for name, want := range map[string]string{
		"LRUEvictor":        "a:1,2 b:4,5,6",
		"LRFUEvictor":       "a:1,2 b:3,5,6",
		"PartialLRUEvictor": "a:1,6 b:3,4,5",
		"GreedyEvictor":     "a:1,6 b:3,4,5",
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixtureWith(t, Config{Policy: Policy{Evictor: name, Allocator: "GreedyAllocator", LRFUAttenuation: 2}}, 2500, 3000)
			f.putAll(1, 2, 3, 4, 5)
			f.read(3, 3, 3, 4, 5, 5, 2, 2, 1, 1)
			f.putAll(6)
			f.wantLayout(want)
		})
	}
	f := newFixtureWith(t, Config{Policy: Policy{Evictor: "PartialLRUEvictor", Allocator: "GreedyAllocator"}}, 1000, 2500)
	f.putAll(1, 2, 3, 4)
	f.wantLayout("a:1 b:3,4")
}

func TestEvictorPushesVictimsDownAndOutOfTheLastTier(t *testing.T) {
	f := newFixtureWith(t, Config{Policy: Policy{Evictor: "LRUEvictor"}}, 1000, 0, 1000, 0, 2000)
	must(t, f.put(id(1), 1000, Indefinitely))
	f.putAll(2, 3, 4, 5)
	f.wantLayout("a:5 b:1 c:2,4")
	must(t, f.fill(id(6), 1000, 0))
	f.wantLayout("a:6 b:5 c:1,4")
}

func TestNames(t *testing.T) {
	if !slices.Equal(Annotators(), []string{"LRUAnnotator", "LRFUAnnotator", "WTinyLFUAnnotator"}) {
		t.Fatal(Annotators())
	}
	for _, p := range []Policy{{Annotator: "com.example.LRUAnnotator"}, {Annotator: "MRU", Evictor: "LRUEvictor"}, {Allocator: "x"}, {Reviewer: "x"}, {Evictor: "x"}} {
		if err := p.Check(); err == nil || !strings.Contains(err.Error(), "this program has") {
			t.Errorf("%+v: %v", p, err)
		}
	}
}

func TestReserveThatCannotHoldABlockIsGivenUp(t *testing.T) {
	f := newFixtureWith(t, Config{Management: managed}, 2000, 0, 2000)
	f.putAll(1, 2, 3, 4)
	f.wantLayout("a:1,2 b:3,4")
	must(t, f.Promote(id(4)))
	f.wantLayout("a:2,4 b:3") // the coldest had nowhere to go
}
