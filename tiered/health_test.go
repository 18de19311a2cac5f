package tiered

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/errs"
)

func TestDirThatVanishesIsTakenOutOfUse(t *testing.T) {
	for name, notice := range map[string]func(*fixture){
		"a write": func(*fixture) {}, "a read": func(f *fixture) { f.read(2) }, "the check": (*fixture).settle,
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixtureWith(t, Config{Policy: Policy{Allocator: "GreedyAllocator"}}, 9000, 9000)
			must(t, f.put(id(1), 1000, Indefinitely), f.put(id(2), 1000, Evictable))
			path := f.dirs[0].Path
			must(t, os.Rename(path, path+".away"))
			notice(f)
			must(t, f.put(id(3), 1000, Indefinitely), f.fill(id(4), 1000, 0))
			f.settle()
			f.wantLayout("a: b:3,4")
			if d := f.Usage().Dirs[0]; !d.Failed || !strings.Contains(d.Trouble, "no such file") {
				t.Fatalf("%+v", d)
			}
			must(t, os.Rename(path+".away", path))
			f.reopen()
			f.wantLayout("a:1,2 b:3,4")
		})
	}
}

func TestOnlyCopiesAreRescuedFromADirThatStillReads(t *testing.T) {
	f := newFixture(t, 9000, 0, 9000)
	must(t, f.put(id(1), 1000, Indefinitely), f.put(id(2), 1000, Evictable))
	f.Pin(id(1), true)
	w, err := f.Create(NewBlock{ID: id(3), Guard: UntilPersisted})
	must(t, err, w.Write(contentOf(id(3), 600), nil))
	f.failOnce(f.dirs[0], syscall.EROFS)
	must(t, w.Write(contentOf(id(3), 1000)[600:], nil))
	_, err = w.Commit()
	must(t, err)
	f.wantLayout("a:1 b:3")
	f.settle()
	f.wantLayout("a: b:1,3")
	if status, _ := f.Status(id(1)); !f.has(id(1)) || !f.has(id(3)) || !status.Pinned {
		t.Fatalf("%+v", status)
	}
	f.reopen()
	f.wantLayout("a:2 b:1,3")
}

func (f *fixture) failOnce(in *dir, failure error) {
	f.fault = func(d *dir) (err error) {
		if d == in {
			err, failure = failure, nil
		}
		return err
	}
}

func TestFullDeviceTakesNoBlocksAndStaysReadable(t *testing.T) {
	f := newFixture(t, 9000, 0, 2000)
	f.putAll(1)
	f.failOnce(f.dirs[0], syscall.ENOSPC)
	must(t, f.put(id(2), 1000, Indefinitely), f.put(id(3), 1000, Indefinitely))
	f.wantLayout("a:1 b:2,3")
	full, _ := errors.AsType[*FullError](f.put(id(4), 1000, Indefinitely))
	if d := f.Usage().Dirs[0]; d.Failed || !f.has(id(1)) || full == nil || full.Closed != 9000 || !strings.Contains(full.Trouble, "no space") {
		t.Fatalf("%+v, %+v", d, full)
	}
	f.settle() // which finds that there is space
	f.putAll(4)
	f.wantLayout("a:1,4 b:2,3")
}

func TestRunningOutOfDescriptorsFailsNoDir(t *testing.T) {
	f := newFixture(t, 9000)
	f.failOnce(f.dirs[0], syscall.EMFILE)
	if err := f.put(id(1), 1000, Evictable); !errors.Is(err, syscall.EMFILE) || errors.Is(err, errs.Full) {
		t.Fatal(err)
	}
	f.putAll(1)
}

func TestOnlyCopiesOverALoweredQuotaMoveOut(t *testing.T) {
	f := newFixture(t, 3000, 0, 9000)
	must(t, f.put(id(1), 1000, Indefinitely), f.put(id(2), 1000, Indefinitely), f.put(id(3), 1000, Evictable))
	f.config.Tiers[0].Dirs[0].Quota = 1000
	f.reopen()
	f.settle()
	f.wantLayout("a:2 b:1")
}

func TestOneFolderUnderTwoNamesIsRefused(t *testing.T) {
	folder := t.TempDir()
	link := filepath.Join(t.TempDir(), "link")
	must(t, os.Symlink(folder, link))
	if _, err := Open(Config{Tiers: []Tier{{Dirs: []Dir{{Path: folder}, {Path: link}}}}}); err == nil || !strings.Contains(err.Error(), "are one folder") {
		t.Fatal(err)
	}
}

func TestLentBlockOutlastsItsDir(t *testing.T) {
	f := newFixture(t, 9000, 0, 9000)
	w, err := f.Create(NewBlock{ID: id(1), Guard: Indefinitely})
	must(t, err, w.Reserve(1000))
	file, err := w.Lend()
	must(t, err)
	data := contentOf(id(1), 1000)
	_, err = file.Write(data)
	must(t, err, file.Close(), os.RemoveAll(f.dirs[0].Path), w.TakeBack(1000, crc.Append(nil, data)))
	if _, err := w.Commit(); err != nil || !f.has(id(1)) {
		t.Fatal(err)
	}
}

// promotedOnlyCopy has block 1 in RAM, backed by the first of two disks.
func promotedOnlyCopy(t *testing.T) (f *fixture, onDisk string) {
	f = newFixtureWith(t, Config{Policy: Policy{Allocator: "GreedyAllocator"}}, 1000, 0, 1000, 1000).withRAMOnTop()
	must(t, f.write(NewBlock{ID: id(1), Guard: Indefinitely, Placement: Placement{Tier: 1}}, 1000))
	onDisk = f.blocks[id(1)].path()
	must(t, f.Promote(id(1)))
	return f, onDisk
}

func TestPromotedOnlyCopyFindsAnotherDisk(t *testing.T) {
	for want, harm := range map[string]func(f *fixture, onDisk string){
		"a: b: c:1": func(f *fixture, _ string) { f.fail(f.dirs[1], syscall.EIO) },
		"a: b:1 c:": func(f *fixture, onDisk string) { must(t, os.Truncate(onDisk, 1)); f.Verify(id(1)) },
	} {
		f, onDisk := promotedOnlyCopy(t)
		harm(f, onDisk)
		f.settle()
		f.wantLayout(want)
	}
	f, _ := promotedOnlyCopy(t)
	f.config.Tiers[1].Dirs[0].Quota = 1
	f.reopen()
	f.settle()
	f.wantLayout("a: b: c:1")
}

func TestDirThatComesBackIsNotTrusted(t *testing.T) {
	f, onDisk := promotedOnlyCopy(t)
	f.fail(f.dirs[1], syscall.EIO)
	f.fail(f.dirs[2], syscall.EIO)
	f.settle()
	must(t, os.WriteFile(onDisk, make([]byte, 1000), 0o600))
	f.reopen()
	f.settle()
	if f.wantLayout("a: b:1 c:"); !f.has(id(1)) {
		t.Fatal("the good copy was given up")
	}
}
