package tiered

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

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
func newFixture(t tester, quotas ...int64) *fixture {
	root, err := os.MkdirTemp("", "varve-tiered-")
	must(t, err)
	config := Config{Tiers: []Tier{{Alias: "A"}}, Log: slog.New(slog.DiscardHandler)}
	for i, quota := range quotas {
		if tier := &config.Tiers[len(config.Tiers)-1]; quota > 0 {
			tier.Dirs = append(tier.Dirs, Dir{Path: filepath.Join(root, string(rune('a'+i))), Medium: "SSD", Quota: quota})
		} else {
			config.Tiers = append(config.Tiers, Tier{Alias: tier.Alias + "A"})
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

func (f *fixture) reopen() {
	f.t.Helper()
	must(f.t, f.Close())
	var err error
	f.config.Annotator = nil // it belongs to the store that was
	f.Store, err = Open(f.config)
	must(f.t, err)
}

// checkAccounts is for a store with no lease and no writer.
func (f *fixture) checkAccounts() {
	f.t.Helper()
	if f.writing != 0 || f.unlinked != 0 {
		f.t.Fatalf("%d bytes count as being written, and %d as unlinked", f.writing, f.unlinked)
	}
	for _, d := range f.dirs {
		var used, blocks, files int64
		must(f.t, eachFile(d.Path, func(path string, n name) error {
			b := f.blocks[n.id]
			switch {
			case n.suffix != "" && n.suffix != sumSuffix:
				return nil
			case b == nil || b.path()+n.suffix != path || b.leases != 0:
				f.t.Fatalf("%s belongs to %+v", path, b)
			case n.suffix == "":
				info, err := os.Stat(path)
				if err != nil || b.pages == nil && info.Size() != b.charged {
					f.t.Fatalf("%s is charged %d: %v, %v", path, b.charged, info, err)
				}
				used, blocks = used+b.charged, blocks+1
			}
			files++
			return nil
		}))
		if used != d.used || blocks != d.blocks || files != 2*blocks {
			f.t.Fatalf("%s counts %d bytes in %d blocks, and has %d in %d, in %d files", d.Path, d.used, d.blocks, used, blocks, files)
		}
	}
}

func id(n int) BlockID { return BlockID{Content: int64(n)} }

func contentOf(id BlockID, length int64) []byte {
	pattern := make([]byte, 251)
	for i := range pattern {
		pattern[i] = byte(i) ^ byte(id.Content)
	}
	return bytes.Repeat(pattern, int(length)/len(pattern)+1)[:length]
}

// put writes in two pieces, of which the first ends within a chunk.
func (f *fixture) put(id BlockID, length int64, guard Guard) error {
	w, err := f.Create(NewBlock{ID: id, Guard: guard, Expected: length})
	if err != nil {
		return err
	}
	defer w.Abort()
	data := contentOf(id, length)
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
	l, err := f.lease(id, false)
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
