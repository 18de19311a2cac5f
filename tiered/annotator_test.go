package tiered

import (
	"iter"
	"math"
	"math/rand/v2"
	"testing"
)

func TestLRFUKeepsTheOrderOfTheDefinition(t *testing.T) {
	for _, step := range []float64{0, 0.01, 0.25, 1} {
		const attenuation = 3
		f := newFixtureWith(t, Config{Policy: Policy{Annotator: "LRFUAnnotator", LRFUStep: step, LRFUAttenuation: attenuation}}, 1<<20)
		scores, random := make([]float64, 10), rand.New(rand.NewPCG(1, 2))
		for range 300 {
			n := random.IntN(1 + random.IntN(len(scores)))
			if scores[n] == 0 {
				f.putAll(n)
			} else {
				f.read(n)
			}
			for i := range scores {
				scores[i] *= math.Pow(1.0/attenuation, step)
			}
			scores[n]++
			last := 0.0
			for b := range coldest(f.dirs, allShelves) {
				if scores[b.id.Content] < last*(1-1e-9) {
					t.Fatalf("step %v: block %v is out of order, by the scores %v", step, b.id, scores)
				}
				last = scores[b.id.Content]
			}
		}
	}
}

func TestOneReadersAccessesCountOnce(t *testing.T) {
	f := newFixtureWith(t, Config{Policy: Policy{Annotator: "LRFUAnnotator", LRFUAttenuation: 2}}, 2000)
	f.putAll(1, 2)
	f.read(1, 1)
	l, err := f.Lease(id(2))
	must(t, err)
	for range 5 {
		l.Use(7)
		l.Touch()
	}
	l.Close()
	f.putAll(3)
	f.wantLayout("a:1,3")
}

func trace(count int, next func(i int) int) iter.Seq[BlockID] {
	return func(yield func(BlockID) bool) {
		for i := range count {
			if !yield(id(next(i))) {
				return
			}
		}
	}
}

func TestWTinyLFUBesideLRU(t *testing.T) {
	const size = 200
	random := func() *rand.Rand { return rand.New(rand.NewPCG(3, 4)) }
	for _, c := range []struct {
		name  string
		reads func() iter.Seq[BlockID]
		// gain is the least by which its hit ratio must pass LRU's.
		gain float64
	}{
		{"a loop a little larger than the cache", func() iter.Seq[BlockID] { return trace(20_000, func(i int) int { return i % 220 }) }, 0.7},
		{"a hot set amid a scan", func() iter.Seq[BlockID] {
			r := random()
			return trace(40_000, func(i int) int { return max(r.IntN(150), i%2*(1000+i)) })
		}, 0.1},
		{"a working set that slides, which needs a wide window", func() iter.Seq[BlockID] {
			r := random()
			return trace(200_000, func(i int) int { return i/4 + r.IntN(100) })
		}, -0.08},
		{"a hot set that changes", func() iter.Seq[BlockID] {
			r := random()
			return trace(100_000, func(i int) int { return i/20_000*1000 + r.IntN(180) })
		}, -0.06},
	} {
		ratios := map[string]float64{}
		for _, name := range []string{"LRUAnnotator", "WTinyLFUAnnotator"} {
			hits, all, err := Replay(Policy{Annotator: name}, size, c.reads())
			must(t, err)
			ratios[name] = float64(hits) / float64(all)
		}
		if t.Log(c.name, ratios); ratios["WTinyLFUAnnotator"]-ratios["LRUAnnotator"] < c.gain {
			t.Errorf("%s: %v", c.name, ratios)
		}
	}
}

func TestWTinyLFUResistsAScanBehindOnlyCopies(t *testing.T) {
	f := newFixtureWith(t, Config{Policy: Policy{Annotator: "WTinyLFUAnnotator"}}, 25_000)
	for n := range 5 {
		must(t, f.put(id(100+n), 1000, Indefinitely))
	}
	hits := 0
	for i := range 10 * 24 {
		if f.has(id(i % 24)) {
			f.read(i % 24)
			hits++
		} else {
			f.putAll(i % 24)
		}
	}
	if hits < 120 {
		t.Fatalf("%d hits in ten passes over 24 blocks, with room for 20", hits)
	}
}
