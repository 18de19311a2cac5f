package daemon

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestSaveDropsOnlyWhatTheTierHasHad(t *testing.T) {
	live, saved := filepath.Join(t.TempDir(), "live"), filepath.Join(t.TempDir(), "saved")
	// Each step empties the tier or evicts from it, caches a block, and saves.
	step := func(emptied, block string, want ...string) {
		t.Helper()
		for _, err := range []error{os.RemoveAll(emptied), os.MkdirAll(live, 0o700), os.WriteFile(filepath.Join(live, block), nil, 0o600), saveBlocks(live, saved)} {
			if err != nil {
				t.Fatal(err)
			}
		}
		got, _ := filepath.Glob(saved + "/?")
		for i := range got {
			got[i] = filepath.Base(got[i])
		}
		if !slices.Equal(got, want) {
			t.Fatalf("after %s the copy has %v, and not %v", block, got, want)
		}
	}
	step(live, "a", "a")
	step(live+"/a", "b", "b")
	step(live, "c", "b", "c")
	step(live+"/c", "d", "b", "c", "d")
}
