package local

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/ufstest"
)

func TestConformance(t *testing.T) {
	ufstest.Run(t, func(t *testing.T) ufs.Store { return New(t.TempDir()) })
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestNothingLeadsOutsideTheRoot(t *testing.T) {
	outside := t.TempDir()
	root := filepath.Join(outside, "root")
	must(t,
		os.Mkdir(root, 0o755),
		os.WriteFile(filepath.Join(outside, "secret"), []byte("secret"), 0o644),
		os.WriteFile(filepath.Join(root, "file"), []byte("data"), 0o644),
		os.Symlink("file", filepath.Join(root, "inside")),
		os.Symlink("../secret", filepath.Join(root, "relative")),
		os.Symlink(outside, filepath.Join(root, "absolute")),
		os.Symlink("loop", filepath.Join(root, "loop")),
		syscall.Mkfifo(filepath.Join(root, "fifo"), 0o644),
	)
	store, ctx := New(root), t.Context()

	var names []string
	for info, err := range store.List(ctx, "/") {
		must(t, err)
		names = append(names, info.Name)
	}
	if slices.Sort(names); !slices.Equal(names, []string{"file", "inside"}) {
		t.Errorf("listed %q", names)
	}
	for _, path := range []string{"/relative", "/absolute/secret"} {
		if _, err := store.Stat(ctx, path); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("stat %s: %v", path, err)
		}
	}
	if err := store.Mkdir(ctx, "/absolute/made", ufs.Attrs{Mode: 0o755}); err == nil {
		t.Error("made a directory through a link to the outside")
	}
	if err := store.Remove(ctx, "/absolute/secret", true); err == nil {
		t.Error("removed a file through a link to the outside")
	}
	if _, err := store.Read(ctx, "/fifo", "0-0", 0, 1); !errors.Is(err, ufs.ErrChanged) {
		t.Errorf("read of a FIFO: %v", err)
	}
	for _, err := range store.List(ctx, "/fifo") {
		if err == nil {
			t.Error("listed a FIFO")
		}
	}
	if _, err := store.Stat(ctx, "/"+stagingDir+"/x"); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("stat in the staging folder: %v", err)
	}
}

func TestChangeInPlaceStopsAnOpenReader(t *testing.T) {
	root := t.TempDir()
	must(t, os.WriteFile(filepath.Join(root, "file"), []byte("old old"), 0o644))
	store := New(root)
	info, err := store.Stat(t.Context(), "/file")
	must(t, err)
	r, err := store.Read(t.Context(), "/file", info.Version, 0, info.Length)
	must(t, err)
	defer r.Close()
	_, err = r.Read(make([]byte, 3))
	must(t, err, os.WriteFile(filepath.Join(root, "file"), []byte("newer newer"), 0o644))
	if n, err := r.Read(make([]byte, 4)); n != 0 || !errors.Is(err, ufs.ErrChanged) {
		t.Fatalf("read %d bytes, error %v", n, err)
	}
}

func TestMissingRootIsNotAnEmptyStore(t *testing.T) {
	_, err := New(filepath.Join(t.TempDir(), "unmounted")).Stat(t.Context(), "/file")
	if !errors.Is(err, ufs.ErrUnavailable) || errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
}
