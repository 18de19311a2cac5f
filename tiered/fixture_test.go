package tiered

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/errs"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// tester is what testing.T and rapid.T have in common.
type tester interface {
	Helper()
	Fatalf(string, ...any)
	Cleanup(func())
}

func must(t tester, failures ...error) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatalf("%v", err)
	}
}

type fixture struct {
	*Store
	t tester
}

// newFixture makes a store with a dir for each quota. A 0 starts the next tier.
// The tiers are called A, AA and so on, and the dirs a, b and so on.
func newFixture(t tester, quotas ...int64) *fixture { return newFixtureWith(t, Config{}, quotas...) }

// inRAMIfPossible spares tests the time of syncs.
var inRAMIfPossible = func() string {
	if disk.InRAM("/dev/shm") {
		return "/dev/shm"
	}
	return ""
}()

func newFixtureWith(t tester, config Config, quotas ...int64) *fixture {
	root, err := os.MkdirTemp(inRAMIfPossible, "varve-tiered-")
	must(t, err)
	config.Tiers, config.Log = []Tier{{Alias: "A", High: 0.9, Low: 0.5}}, slog.New(slog.DiscardHandler)
	config.inRAM = func(d Dir) bool { return d.Medium == "MEM" }
	name := 'a'
	for _, quota := range quotas {
		if tier := &config.Tiers[len(config.Tiers)-1]; quota > 0 {
			tier.Dirs = append(tier.Dirs, Dir{Path: filepath.Join(root, string(name)), Medium: "SSD", Quota: quota})
			name++
		} else {
			config.Tiers = append(config.Tiers, Tier{Alias: tier.Alias + "A", High: tier.High, Low: tier.Low})
		}
	}
	f := &fixture{t: t}
	f.Store, err = Open(config)
	must(t, err)
	t.Cleanup(func() {
		defer os.RemoveAll(root)
		f.checkAccounts()
		must(t, f.Close())
	})
	return f
}

// withRAMOnTop makes the first dir one whose blocks would not outlast a reboot.
func (f *fixture) withRAMOnTop() *fixture {
	f.config.Tiers[0].Dirs[0].Medium = "MEM"
	f.reopen()
	return f
}

func (f *fixture) reopen() {
	f.t.Helper()
	must(f.t, f.Close())
	var err error
	f.Store, err = Open(f.config)
	must(f.t, err)
}

// checkAccounts is for a store with no writer, and no lease but those given.
func (f *fixture) checkAccounts(leases ...*Lease) {
	f.t.Helper()
	held, unlinked := map[*block]int32{}, int64(0)
	for _, l := range leases {
		if held[l.block]++; held[l.block] == 1 && l.block.removed {
			unlinked += l.Length()
		}
	}
	if f.writing != 0 || f.inTransit != 0 || f.unlinked != unlinked {
		f.t.Fatalf("%d bytes count as being written, %d as moving, and %d as unlinked", f.writing, f.inTransit, f.unlinked)
	}
	for _, d := range f.dirs {
		if !d.failed.Load() {
			f.checkDir(d, held)
		}
	}
	var guarded, counted int64
	for _, b := range f.blocks {
		if b.pinned || f.guarded(b.Entry) {
			guarded += b.charged
		}
		if b.copy != b || b.moving || b.backed != (f.backing[b.Entry] != nil) {
			f.t.Fatalf("block %v is %+v", b.id, b.Entry)
		}
	}
	for _, bytes := range f.unpersisted {
		counted += bytes
	}
	if counted += f.indefinite + f.pinned; counted != guarded {
		f.t.Fatalf("%d bytes are protected, and %d count so", guarded, counted)
	}
}

func (f *fixture) checkDir(d *dir, held map[*block]int32) {
	f.t.Helper()
	var used, blocks, files, shelved int64
	must(f.t, eachFile(d.Path, func(path string, n name) error {
		b := f.blocks[n.id]
		if b != nil && b.backed && b.serial != n.serial {
			b = f.backing[b.Entry]
		}
		switch {
		case n.suffix != "" && n.suffix != sumSuffix:
			return nil
		case b == nil || b.path()+n.suffix != path || b.leases != held[b]:
			f.t.Fatalf("%s belongs to %+v", path, b)
		case n.suffix == "":
			info, err := os.Stat(path)
			if err != nil || b.pages == nil && info.Size() != b.charged {
				f.t.Fatalf("%s is charged %d: %v, %v", path, b.charged, info, err)
			}
			if used, blocks = used+b.charged, blocks+1; b.copy == b && !b.pinned {
				shelved++
			}
		}
		files++
		return nil
	}))
	if found := len(slices.Collect(coldest([]*dir{d}, allShelves))); files != 2*blocks || int64(found) != shelved {
		f.t.Fatalf("%s has %d blocks in %d files; %d should be in order, and %d are", d.Path, blocks, files, shelved, found)
	}
	for b := range held {
		if b.removed && b.dir == d {
			used, blocks = used+b.charged, blocks+1
		}
	}
	if used != d.used || blocks != d.blocks {
		f.t.Fatalf("%s counts %d bytes in %d blocks, and has %d in %d", d.Path, d.used, d.blocks, used, blocks)
	}
}

// layout lists the blocks of each dir, as in "a:1,2 b: c:3".
func (f *fixture) layout() string {
	ids := f.Blocks()
	slices.SortFunc(ids, BlockID.Compare)
	f.mu.Lock()
	defer f.mu.Unlock()
	var dirs []string
	for _, d := range f.dirs {
		var held []string
		for _, id := range ids {
			if b := f.blocks[id]; b != nil && b.dir == d {
				held = append(held, fmt.Sprint(id.Content))
			}
		}
		dirs = append(dirs, filepath.Base(d.Path)+":"+strings.Join(held, ","))
	}
	return strings.Join(dirs, " ")
}

func (f *fixture) wantLayout(want string) {
	f.t.Helper()
	if got := f.layout(); got != want {
		f.t.Fatalf("the dirs hold %s, want %s", got, want)
	}
}

// putAll writes evictable blocks of 1,000 bytes.
func (f *fixture) putAll(numbers ...int) {
	f.t.Helper()
	for _, n := range numbers {
		must(f.t, f.put(id(n), 1000, Evictable))
	}
}

var readers atomic.Uint32

// read reads each block that is here, as a new reader.
func (f *fixture) read(numbers ...int) {
	f.t.Helper()
	for _, n := range numbers {
		if l, err := f.Lease(id(n)); !errors.Is(err, errs.BlockMissing) {
			must(f.t, err)
			l.Use(readers.Add(1))
			f.checkBytes(l)
			l.Close()
		}
	}
}

// settle does all the background work there is, as an idle store would.
func (f *fixture) settle() {
	f.t.Helper()
	f.busyUntil.Store(0)
	ctx := context.Background()
	var history []string
	for range 200 {
		history = append(history, f.layout())
		progress := f.config.Management.ReserverInterval > 0 && f.drain(ctx)
		for _, d := range f.dirs {
			d.busyUntil.Store(0)
			progress = f.tend(ctx, d) || progress
		}
		if !f.arrange(ctx) && !progress {
			return
		}
	}
	f.t.Fatalf("the background work does not end:\n%s", strings.Join(history[190:], "\n"))
}

func id(n int) BlockID { return BlockID{Content: int64(n)} }

func contentOf(id BlockID, length int64) []byte {
	pattern := make([]byte, 251)
	for i := range pattern {
		pattern[i] = byte(i) ^ byte(id.Content)
	}
	return bytes.Repeat(pattern, int(length)/len(pattern)+1)[:length]
}

func (f *fixture) put(id BlockID, length int64, guard Guard) error {
	return f.write(NewBlock{ID: id, Guard: guard, Expected: length}, length)
}

// write writes in two pieces, of which the first ends within a chunk.
func (f *fixture) write(spec NewBlock, length int64) error {
	w, err := f.Create(spec)
	if err != nil {
		return err
	}
	defer w.Abort()
	data := contentOf(spec.ID, length)
	for _, piece := range [][]byte{data[:length/3], data[length/3:]} {
		if err := w.Write(piece, nil); err != nil {
			return err
		}
	}
	_, err = w.Commit()
	return err
}

// has reports whether a block is here whole, and checks its bytes if so.
func (f *fixture) has(id BlockID) bool {
	f.t.Helper()
	l, err := f.Lease(id)
	if errors.Is(err, errs.BlockMissing) {
		return false
	}
	must(f.t, err)
	defer l.Close()
	f.checkBytes(l)
	return true
}

func (f *fixture) checkBytes(l *Lease) {
	f.t.Helper()
	got, err := io.ReadAll(io.NewSectionReader(l, 0, l.Length()))
	if err != nil || !bytes.Equal(got, contentOf(l.block.id, l.Length())) {
		f.t.Fatalf("block %v has the wrong bytes: %v", l.block.id, err)
	}
}

func (f *fixture) fill(id BlockID, length int64, page int) error {
	l, err := f.LeasePages(id, length)
	if err != nil {
		return err
	}
	defer l.Close()
	start, end := l.PageRange(page)
	return l.Fill(page, contentOf(id, length)[start:end])
}
