package tiered

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/varvefs/varve/internal/errs"
)

func manage(f *fixture) {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { f.Manage(ctx) })
	f.t.Cleanup(func() { stop(); running.Wait() })
}

func (f *fixture) putInTier(tier int, numbers ...int) {
	f.t.Helper()
	for _, n := range numbers {
		must(f.t, f.write(NewBlock{ID: id(n), Placement: Placement{Tier: tier}, Expected: 1000}, 1000))
	}
}

func TestAlignSwapsThroughTheReserveAndLosesNothing(t *testing.T) {
	m := managed
	m.AlignRange, m.Transfers, m.Threads = 2, 2, 2
	f := newFixtureWith(t, Config{Management: m}, 10_000, 0, 10_000)
	for n := range 18 {
		f.putAll(n)
	}
	f.read(0, 1)
	f.settle()
	f.wantLayout("a:0,1,11,12,13,14,15,16,17 b:2,3,4,5,6,7,8,9,10")
}

func TestAlignGivesUpOneBlockIfTheReserveIsTooSmall(t *testing.T) {
	f := newFixtureWith(t, Config{Management: managed}, 3500, 0, 3500)
	f.putAll(1, 2, 3, 4, 5, 6)
	f.settle()
	f.wantLayout("a:4,5,6 b:2,3")
}

func TestRangesBoundARound(t *testing.T) {
	m := managed
	m.AlignRange, m.PromoteRange, m.PromoteShare = 1, 2, 0.3
	f := newFixtureWith(t, Config{Management: m}, 10_000, 0, 10_000)
	f.putInTier(1, 1, 2, 3, 4, 5)
	for _, want := range []string{"a:4,5 b:1,2,3", "a:3,4,5 b:1,2", "a:2,4,5 b:1,3", "a:1,2,5 b:3,4"} {
		f.busyUntil.Store(0)
		f.arrange(context.Background())
		if f.wantLayout(want); want == "a:3,4,5 b:1,2" {
			f.read(1, 2)
		}
	}
}

func TestRestoreWinsBackTheReserve(t *testing.T) {
	for restore, want := range map[bool]string{false: "a:10 b:1,2,3,4,5,6,7,8,9,20 c:", true: "a:10 b:1,2,3,4,5,6,7,8,9 c:20"} {
		m := managed
		m.Restore, m.PromoteRange = restore, 0
		f := newFixtureWith(t, Config{Management: m}, 1000, 0, 10_000, 0, 50_000)
		f.putInTier(2, 0) // whose length costs the top dir its reserve
		f.Remove(id(0))
		f.putAll(20)
		f.putInTier(1, 1, 2, 3, 4, 5, 6, 7)
		for i, length := range []int64{700, 700, 600} { // which fill the middle dir up to its reserve
			must(t, f.write(NewBlock{ID: id(8 + i), Placement: Placement{Tier: 1}}, length))
		}
		f.dirs[2].trouble = "not yet"
		for f.busyUntil.Store(0); f.align(context.Background(), 0); {
			f.wantLayout("a:10 b:1,2,3,4,5,6,7,8,9,20 c:")
		}
		f.dirs[2].trouble = ""
		f.settle()
		f.wantLayout(want)
	}
}

func TestReserverWorksBetweenTheWatermarksAndPromotionStopsAtTheLow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := managed
		m.ReserverInterval = time.Second
		f := newFixtureWith(t, Config{Management: m}, 10_000, 0, 6000)
		manage(f)
		must(t, f.put(id(1), 1000, Indefinitely))
		f.putAll(2, 3, 4, 5, 6, 7, 8)
		time.Sleep(time.Minute)
		f.wantLayout("a:1,2,3,4,5,6,7,8 b:")
		f.putAll(9)
		time.Sleep(time.Minute)
		f.wantLayout("a:5,6,7,8,9 b:1,2,3,4")
		f.putAll(10, 11, 12, 13)
		time.Sleep(time.Minute)
		f.wantLayout("a:9,10,11,12,13 b:1,7,8")
		f.Remove(id(13))
		time.Sleep(time.Minute)
		f.wantLayout("a:8,9,10,11,12 b:1,7")
	})
}

func TestBackOff(t *testing.T) {
	for perDir, whileBusy := range map[bool]string{false: "a: b:1 c:2", true: "a:2 b:1 c:"} {
		synctest.Test(t, func(t *testing.T) {
			m := managed
			m.CoolDown, m.PerDir = 10*time.Second, perDir
			f := newFixtureWith(t, Config{Management: m}, 9000, 0, 9000, 9000)
			manage(f)
			f.putInTier(1, 1, 2)
			for range 10 {
				time.Sleep(9 * time.Second)
				f.read(1)
			}
			f.wantLayout(whileBusy)
			time.Sleep(11 * time.Second)
			f.wantLayout("a:1,2 b: c:")
		})
	}
}

func TestMoveGivesWayHalfDone(t *testing.T) {
	f := newFixtureWith(t, Config{Management: managed}, 9*PageSize, 0, 9*PageSize)
	must(t, f.write(NewBlock{ID: id(1), Placement: Placement{Tier: 1}}, 3*PageSize))
	f.config.Management.CoolDown = time.Hour
	f.busyUntil.Store(0)
	calls := 0
	f.fault = func(d *dir) error {
		if calls++; calls == 6 { // four opens, a read and a write
			f.markBusy(d)
		}
		return nil
	}
	if f.arrange(context.Background()) || calls != 6 {
		t.Fatalf("it went on for %d calls", calls)
	}
	f.wantLayout("a: b:1")
}

func TestTransfersAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := managed
		m.Transfers, m.Threads = 3, 4
		f := newFixtureWith(t, Config{Management: m}, 9000, 0, 9000, 0, 20_000)
		f.putInTier(2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)
		var now, most atomic.Int64
		f.fault = func(*dir) error {
			for n := now.Add(1); n > most.Load(); {
				most.Store(n)
			}
			time.Sleep(time.Millisecond)
			now.Add(-1)
			return nil
		}
		if f.settle(); most.Load() != 3 {
			t.Fatalf("%d blocks moved at once", most.Load())
		}
	})
}

func TestPromotePushesTheColdestDownAndDisturbsNoReader(t *testing.T) {
	f := newFixture(t, 2000, 0, 3000)
	must(t, f.put(id(1), 1000, Indefinitely))
	f.putAll(2, 3)
	held, err := f.Lease(id(3))
	must(t, err, f.Promote(id(3)))
	f.wantLayout("a:2,3 b:1")
	f.checkBytes(held)
	f.checkAccounts(held)
	held.Close()

	f.Pin(id(2), true)
	f.Pin(id(3), true)
	if err := f.Promote(id(1)); !errors.Is(err, errs.Full) || !f.has(id(1)) {
		t.Fatal(err)
	}
}

func TestOnlyCopyStaysOnDiskWhileItIsInRAM(t *testing.T) {
	f := newFixture(t, 1000, 0, 1000).withRAMOnTop()
	promoted := func() *block {
		must(t, f.write(NewBlock{ID: id(1), Guard: UntilPersisted, Placement: Placement{Tier: 1}}, 1000), f.Promote(id(1)))
		f.wantLayout("a:1 b:")
		return f.blocks[id(1)]
	}
	wantOnDisk := func() {
		t.Helper()
		if status, _ := f.Status(id(1)); !f.has(id(1)) || f.blocks[id(1)].dir.memory || status.Guard != UntilPersisted {
			t.Fatalf("%s, %+v", f.layout(), status)
		}
		f.Remove(id(1))
		f.Remove(id(2))
	}

	must(t, os.Remove(promoted().path())) // as at a reboot
	f.reopen()
	wantOnDisk()

	must(t, os.Truncate(promoted().path(), 5))
	wantOnDisk()

	promoted()
	must(t, f.put(id(2), 1000, Indefinitely)) // the second copy is not in the way
	wantOnDisk()

	promoted()
	if f.Release(id(1)); f.Usage().Dirs[1].Used != 0 || !f.has(id(1)) {
		t.Fatalf("%+v", f.Usage())
	}
}

// A crash is the files as they are at some I/O call.
func TestCrashAtEachStepOfAMoveLeavesOneGoodCopy(t *testing.T) {
	for step, reached := 0, true; reached; step++ {
		f, crashed := newFixture(t, 3*PageSize, 0, 3*PageSize), newFixture(t, 3*PageSize, 0, 3*PageSize)
		must(t, f.write(NewBlock{ID: id(1), Guard: Indefinitely, Placement: Placement{Tier: 1}}, PageSize+5))
		calls := 0
		reached = false
		f.fault = func(*dir) error {
			if calls++; calls-1 == step {
				reached = true
				for i, d := range f.dirs {
					must(t, eachFile(d.Path, func(path string, _ name) error {
						data, err := os.ReadFile(path)
						return errors.Join(err, os.WriteFile(crashed.dirs[i].Path+path[len(d.Path):], data, 0o600))
					}))
				}
			}
			return nil
		}
		must(t, f.Promote(id(1)))
		crashed.reopen()
		crashed.checkAccounts()
		if usage := crashed.Usage(); reached && (!crashed.has(id(1)) || usage.Dirs[0].Used+usage.Dirs[1].Used != PageSize+5 || usage.BadBlocks != 0) {
			t.Fatalf("after step %d: %+v", step, usage)
		}
	}
}

func TestOfTwoCopiesTheGoodOneIsKept(t *testing.T) {
	f := newFixture(t, 9000)
	must(t, f.put(id(1), 5000, Indefinitely))
	path, newer := f.blocks[id(1)].path(), f.dirs[0].Path+"/"+id(1).String()+".99"
	must(t, os.WriteFile(newer, make([]byte, 5000), 0o600), os.Link(path+sumSuffix, newer+sumSuffix))
	if f.reopen(); !f.has(id(1)) {
		t.Fatal("the block is gone")
	}
}

func TestEverythingAtOnceKeepsTheAccounts(t *testing.T) {
	for _, policy := range []Policy{{}, {Annotator: "WTinyLFUAnnotator"}, {Evictor: "PartialLRUEvictor"}} {
		m := managed
		m.Transfers, m.Threads = 2, 2
		f := newFixtureWith(t, Config{Policy: policy, Management: m}, 40_000, 0, 60_000, 30_000, 0, 70_000).withRAMOnTop()
		kept := []int{101, 102, 103}
		for _, n := range kept {
			must(t, f.put(id(n), 15_000, Indefinitely))
		}
		var group sync.WaitGroup
		for worker := range 16 {
			group.Go(func() {
				random := rand.New(rand.NewPCG(uint64(worker), 0))
				for range 150 {
					block, keeper := id(random.IntN(20)), id(kept[random.IntN(len(kept))])
					switch random.IntN(11) {
					case 0:
						_ = f.write(NewBlock{ID: block, Guard: Guard(random.IntN(2))}, 15_000)
					case 1:
						_ = f.fill(block, 15_000, 0)
					case 2:
						_, _ = f.Promote(block), f.Promote(keeper)
					case 3:
						f.Remove(block)
					case 4:
						f.Release(block)
					case 5:
						f.Pin(block, random.IntN(4) == 0)
					case 6:
						f.busyUntil.Store(0)
						f.arrange(context.Background())
					case 7:
						f.drain(context.Background())
					case 8:
						f.Verify(block)
					default:
						if f.read(int(block.Content), int(keeper.Content)); !f.has(keeper) {
							t.Errorf("block %v is lost", keeper)
						}
					}
				}
			})
		}
		group.Wait()
		if bad := f.Usage().BadBlocks; bad != 0 {
			t.Fatalf("%d good copies were taken for bad", bad)
		}
	}
}

func TestMovesOfTinyBlocksComeToAnEnd(t *testing.T) {
	m := managed
	m.PromoteShare = 1
	f := newFixtureWith(t, Config{Management: m}, 1<<20, 0, 20<<20)
	for n := range 400 {
		must(t, f.write(NewBlock{ID: id(n), Placement: Placement{Tier: 1}}, 1000))
	}
	if f.settle(); len(f.Blocks()) != 400 || f.dirs[0].room() < 0 {
		t.Fatalf("%d blocks, %+v", len(f.Blocks()), f.Usage())
	}
}

func TestNothingIsEvictedForASwapThatCannotHappen(t *testing.T) {
	f := newFixtureWith(t, Config{Management: managed}, 20_000, 0, 10_000)
	must(t, f.put(id(0), 12_000, Indefinitely))
	f.putAll(1, 2, 3, 4, 5, 6)
	must(t, f.put(id(7), 9500, Indefinitely))
	f.settle()
	f.wantLayout("a:0,1,2,3,4,5,6 b:7")
}
