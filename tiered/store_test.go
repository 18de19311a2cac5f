package tiered

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
)

func TestEvictionPassesOverGuardedAndLeasedBlocks(t *testing.T) {
	f := newFixture(t, 4000)
	must(t, f.put(id(1), 1000, Indefinitely), f.put(id(2), 1000, Evictable), f.put(id(3), 1000, Evictable), f.put(id(4), 1000, UntilPersisted))
	held, err := f.Lease(id(2))
	must(t, err)
	defer held.Close()

	// Nothing is evicted unless that is enough.
	_, err = f.Create(NewBlock{ID: id(5), MustFit: 1001})
	full, _ := errors.AsType[*FullError](err)
	if want := (FullError{Wanted: 1001, Capacity: 4000, Indefinite: 1000, Unpersisted: 1000, Leased: 1000}); full == nil || *full != want || !f.has(id(3)) {
		t.Fatalf("got %+v", full)
	}
	if !held.Recalled() {
		t.Error("the lease that was in the way is not recalled")
	}
	must(t, f.put(id(5), 1000, Evictable))
	if !f.has(id(1)) || !f.has(id(2)) || f.has(id(3)) || !f.has(id(4)) {
		t.Fatalf("left with %v", f.Blocks())
	}
}

func TestRemovedBlockCountsUntilItsLeaseEnds(t *testing.T) {
	f := newFixture(t, 1000)
	must(t, f.put(id(1), 1000, Evictable))
	held, err := f.Lease(id(1))
	must(t, err)
	f.Remove(id(1))
	if err := f.put(id(2), 1000, Evictable); !errors.Is(err, errs.Full) || !held.Recalled() {
		t.Fatalf("got %v", err)
	}
	held.Close()
	must(t, f.put(id(2), 1000, Evictable))
}

func TestBlockThatOutgrowsItsDirMovesToAnother(t *testing.T) {
	f := newFixture(t, 1000, 0, 9000)
	w, err := f.Create(NewBlock{ID: id(1), Expected: 500})
	must(t, err)
	data := contentOf(id(1), 5000)
	must(t, w.Write(data[:900], nil), w.Write(data[900:], nil))
	if status, err := w.Commit(); err != nil || status.Tier != "AA" || !f.has(id(1)) {
		t.Fatalf("got %+v, %v", status, err)
	}
}

func TestEveryDirOfAFullTierIsEvictedFrom(t *testing.T) {
	f := newFixture(t, 3500, 3100)
	for n := range 20 {
		must(t, f.put(id(n), 1000, Evictable))
	}
	for n := 14; n < 20; n++ {
		if !f.has(id(n)) {
			t.Fatalf("block %d is among the latest six, and the store has %v", n, f.Blocks())
		}
	}
}

func TestTinyBlocksPayForTheirOverhead(t *testing.T) {
	f := newFixture(t, 1<<20)
	for n := range 400 {
		must(t, f.put(id(n), 1, Evictable))
	}
	if n := len(f.Blocks()); n < 200 || n*blockOverhead > 2<<20 {
		t.Fatalf("the store keeps %d blocks", n)
	}
}

func TestBlockIsImmutable(t *testing.T) {
	f := newFixture(t, 9000)
	must(t, f.put(id(1), 1000, Indefinitely), f.put(id(1), 1000, Indefinitely))
	if err := f.put(id(1), 999, Indefinitely); !errors.Is(err, errs.Exists) || !f.has(id(1)) {
		t.Fatalf("got %v", err)
	}
}

func TestLentFileIsTakenBackOnlyWhenClosedAndOfTheRightSize(t *testing.T) {
	f := newFixture(t, 9000)
	w, err := f.Create(NewBlock{ID: id(1), Expected: 9000})
	must(t, err, w.Reserve(6000))
	defer w.Abort()
	data := contentOf(id(1), 5000)
	file, err := w.Lend()
	must(t, err)
	_, err = file.Write(data)
	must(t, err)
	if err := w.TakeBack(5000, crc.Append(nil, data)); runtime.GOOS == "linux" && !errors.Is(err, errs.Invalid) {
		t.Fatalf("took back a file that is still open: %v", err)
	}
	must(t, file.Close())
	for _, length := range []int64{4999, 6001} {
		if err := w.TakeBack(length, make([]byte, crc.Len(length))); !errors.Is(err, errs.Invalid) {
			t.Fatalf("took back %d bytes: %v", length, err)
		}
	}
	must(t, w.TakeBack(5000, crc.Append(nil, data)))
	if _, err := w.Commit(); err != nil || !f.has(id(1)) || f.Usage().Dirs[0].Used != 5000 {
		t.Fatalf("%v, %+v", err, f.Usage())
	}
}

func TestRecovery(t *testing.T) {
	f := newFixture(t, 100_000)
	for n := range 6 {
		must(t, f.put(id(n), 5000, Guard(n%2)))
	}
	path := func(n int) string { return f.blocks[id(n)].path() }
	unfinished, err := f.Create(NewBlock{ID: id(9), Guard: Indefinitely})
	must(t, err, unfinished.Write([]byte("half"), nil))
	unfinished.closeFiles()
	stranger, twin := filepath.Join(f.dirs[0].Path, "notes.txt"), f.dirs[0].Path+"/"+id(1).String()+".99"
	must(t,
		os.WriteFile(stranger, nil, 0o600),
		os.Link(path(1), twin), os.Link(path(1)+sumSuffix, twin+sumSuffix), // as after a crash in mid-move
		os.Truncate(path(2), 10), os.Truncate(path(3), 10), os.Remove(path(4)),
		os.WriteFile(path(5)+sumSuffix, []byte(strings.Repeat("garbage ", 5)), 0o600),
	)

	f.reopen()
	if status, _ := f.Status(id(1)); len(f.Blocks()) != 2 || !f.has(id(0)) || !f.has(id(1)) || status.Guard != UntilPersisted {
		t.Fatalf("came back with %v", f.Blocks())
	}
	setAside, _ := filepath.Glob(f.dirs[0].Path + "/*[0-9]" + damagedSuffix)
	if _, err := os.Stat(stranger); err != nil || len(setAside) != 2 || f.Usage().BadBlocks != 3 {
		t.Fatalf("%v; set aside %q; %+v", err, setAside, f.Usage())
	}
}

func TestLoweredQuotaIsMetAsFarAsGuardsAllow(t *testing.T) {
	f := newFixture(t, 5000)
	must(t, f.put(id(1), 2000, Indefinitely), f.put(id(2), 2000, Evictable))
	f.config.Tiers[0].Dirs[0].Quota = 1000
	if f.reopen(); !f.has(id(1)) || f.has(id(2)) {
		t.Fatalf("left with %v", f.Blocks())
	}
}

func TestDirIsRefusedIfInUseOrOfANewerFormat(t *testing.T) {
	f := newFixture(t, 1000)
	_, err := Open(f.config)
	if wipeErr := Wipe(f.dirs[0].Path); err == nil || wipeErr == nil || !strings.Contains(err.Error(), "in use") {
		t.Fatalf("open: %v; wipe: %v", err, wipeErr)
	}
	newer := t.TempDir()
	must(t, os.WriteFile(filepath.Join(newer, "FORMAT"), []byte("varve-blocks 2\n"), 0o600))
	if _, err := Open(Config{Tiers: []Tier{{Dirs: []Dir{{Path: newer}}}}}); err == nil || !strings.Contains(err.Error(), "newer Varve") {
		t.Fatal(err)
	}
}

// The bytes of format 1, which every later release must read.
func TestFormatOfAHeader(t *testing.T) {
	encoded := header{BlockID{0x0102030405060708, 9}, 5000, Indefinitely, true, true}.encode()
	if got, want := fmt.Sprintf("%x", encoded[:28]), "56525642"+"01020101"+"0102030405060708"+"00000009"+"0000000000001388"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestEachIOCallFailsInTurn(t *testing.T) {
	for _, failure := range []error{syscall.ENOSPC, syscall.EMFILE, syscall.EROFS} {
		for n, reached := 0, true; reached; n++ {
			reached = false
			t.Run(fmt.Sprint(failure, "/", n), func(t *testing.T) {
				f, calls := newFixture(t, 6000, 0, 3*PageSize), 0
				must(t, f.put(id(1), 6000, Evictable), f.put(id(2), 5000, UntilPersisted))
				f.fault = func(*dir) error {
					if calls++; calls-1 == n {
						reached = true
						return failure
					}
					return nil
				}
				_ = f.Promote(id(2))
				putErr := f.put(id(3), 7000, Indefinitely)
				fillErr := errors.Join(f.fill(id(4), PageSize+1, 0), f.fill(id(4), PageSize+1, 1))
				f.fault = nil
				f.checkAccounts()
				if !f.has(id(2)) || f.has(id(3)) != (putErr == nil) || fillErr == nil && !f.has(id(4)) {
					t.Fatalf("the store has %v after %v and %v", f.Blocks(), putErr, fillErr)
				}
				// A dir that has failed is left as it is, with a block that was never acknowledged.
				if f.reopen(); !f.has(id(2)) || f.has(id(3)) != (putErr == nil) && (putErr == nil || !errors.Is(failure, syscall.EROFS)) {
					t.Fatalf("after a restart the store has %v", f.Blocks())
				}
			})
		}
	}
}

func TestFailedDeviceIsAnErrorAndNoEndlessLoop(t *testing.T) {
	f := newFixture(t, PageSize)
	f.fault = func(*dir) error { return syscall.EIO }
	if err := f.fill(id(1), 10, 0); err == nil {
		t.Fatal("filled a page")
	}
}

func FuzzParseHeader(f *testing.F) {
	valid := header{id(1), 10, UntilPersisted, false, false}.encode()
	f.Add(valid[:])
	f.Fuzz(func(t *testing.T, data []byte) {
		var b [headerSize]byte
		copy(b[:], data)
		if h, err := parseHeader(b); err == nil && (h.encode() != b || h.length <= 0) {
			t.Fatalf("%x parsed as %+v", b, h)
		}
	})
}

func FuzzParseName(f *testing.F) {
	f.Add("00000100000000ff-3.17.sum")
	f.Add("00000100000000ff-03.17")
	f.Fuzz(func(t *testing.T, text string) {
		// A name that is not exactly ours would have another program's file deleted.
		if n, ours := parseName(text); ours && (&block{Entry: &Entry{id: n.id}, serial: n.serial, dir: new(dir)}).path()+n.suffix != "/"+text {
			t.Fatalf("%q parsed as %+v", text, n)
		}
	})
}
