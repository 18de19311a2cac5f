package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"time"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/tiered"
)

const (
	fewBlocks, manyBlocks = 10_000, 1_000_000
	// tinyBlock is as large as one can be and still take a single page.
	tinyBlock = 4096
)

// reportScale compares a block store of many blocks with one of few, in this process.
func reportBlockStore(ctx context.Context, o options) error {
	header := "\n| Block store | At 10,000 blocks | At 1,000,000 | Ratio | Target |\n|---|---|---|---|---|\n"
	for _, annotator := range tiered.Annotators() {
		if !o.only.MatchString("scale " + annotator) {
			continue
		}
		fmt.Print(header)
		header = ""
		if err := errors.Join(compareSizes(ctx, o, annotator), compareIndexes(annotator)); err != nil {
			return fmt.Errorf("%s: %w", annotator, err)
		}
	}
	return nil
}

func compareSizes(ctx context.Context, o options, annotator string) error {
	root, err := os.MkdirTemp(testcluster.SharedMemory(), "varve-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(root)
	var stores [2]*fullStore
	for i, blocks := range []int64{fewBlocks, manyBlocks} {
		if stores[i], err = newFullStore(ctx, fmt.Sprint(root, "/", i), annotator, blocks); err != nil {
			return err
		}
		defer func() { _ = stores[i].Close() }()
	}
	for _, work := range []struct {
		name string
		step func(*fullStore) error
	}{{"open, count and close a random block", (*fullStore).access}, {"write a block that evicts one", (*fullStore).write}} {
		var times [2][]float64
		var ratios []float64
		for round := range o.rounds {
			for i, store := range stores {
				micros, err := store.time(work.step)
				if err := errors.Join(err, ctx.Err()); err != nil {
					return err
				}
				times[i] = append(times[i], micros)
			}
			ratios = append(ratios, times[1][round]/times[0][round])
		}
		fmt.Printf("| %s: %s | %.1f µs | %.1f µs | **%.2f** | 2 at most |\n", annotator, work.name, median(times[0]), median(times[1]), median(ratios))
	}
	// What is measured is a store that has been in use, by what goes when it does.
	var perBlock [2]float64
	for i, store := range stores {
		before, blocks := heap(), store.blocks
		if err := store.Close(); err != nil {
			return err
		}
		store.Store = new(tiered.Store)
		perBlock[i] = (before - heap()) / float64(blocks)
	}
	fmt.Printf("| %s: heap for each block | %.0f B | %.0f B | | 250 B at most |\n", annotator, perBlock[0], perBlock[1])
	return nil
}

// compareIndexes leaves out the files, to show what their cost hides.
func compareIndexes(annotator string) error {
	const steps = 1_000_000
	var access, evict [2]float64
	for i, blocks := range []int64{fewBlocks, manyBlocks} {
		_, _, err := tiered.Replay(policyOf(annotator), blocks, func(yield func(tiered.BlockID) bool) {
			run := func(count int64, number func(int64) int64) float64 {
				start := time.Now()
				for n := range count {
					yield(tiered.BlockID{Content: number(n)})
				}
				return float64(time.Since(start).Microseconds()) / float64(count)
			}
			run(blocks, func(n int64) int64 { return n })
			access[i] = run(steps, func(int64) int64 { return rand.Int64N(blocks) })
			evict[i] = run(steps, func(n int64) int64 { return blocks + n })
		})
		if err != nil {
			return err
		}
	}
	fmt.Printf("| %s: the index alone, access and eviction | %.1f and %.1f µs | %.1f and %.1f µs | %.1f and %.1f | |\n",
		annotator, access[0], evict[0], access[1], evict[1], access[1]/access[0], evict[1]/evict[0])
	return nil
}

func policyOf(annotator string) tiered.Policy {
	return tiered.Policy{Annotator: annotator, LRFUStep: 0.25, LRFUAttenuation: 2}
}

func heap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// A fullStore has no room for another block. Until it evicts, it has those
// numbered from 0 up to blocks.
type fullStore struct {
	*tiered.Store
	blocks, written int64
	data            []byte
}

func newFullStore(ctx context.Context, path, annotator string, blocks int64) (*fullStore, error) {
	// Each block is charged 8 KiB beyond its bytes, less a 64th of the quota.
	quota := blocks * (tinyBlock + 8<<10) * 64 / 65
	store, err := tiered.Open(tiered.Config{
		Tiers:  []tiered.Tier{{Alias: "MEM", Dirs: []tiered.Dir{{Path: path, Medium: "MEM", Quota: quota + 64<<10}}}},
		Policy: policyOf(annotator),
	})
	s := &fullStore{Store: store, blocks: blocks, data: make([]byte, tinyBlock)}
	for err == nil && s.written < blocks {
		err = errors.Join(s.write(), ctx.Err())
	}
	return s, err
}

func (s *fullStore) write() error {
	w, err := s.Create(tiered.NewBlock{ID: tiered.BlockID{Content: s.written}, Expected: tinyBlock})
	if err != nil {
		return err
	}
	defer w.Abort()
	s.written++
	if err = w.Write(s.data, nil); err == nil {
		_, err = w.Commit()
	}
	return err
}

func (s *fullStore) access() error {
	lease, err := s.Lease(tiered.BlockID{Content: rand.Int64N(s.blocks)})
	if err == nil {
		lease.Use(rand.Uint32())
		lease.Close()
	}
	return err
}

// time returns the microseconds that a step takes.
func (s *fullStore) time(step func(*fullStore) error) (float64, error) {
	const steps = 20_000
	start := time.Now()
	for range steps {
		if err := step(s); err != nil {
			return 0, err
		}
	}
	return float64(time.Since(start).Microseconds()) / steps, nil
}
