package disk

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func FuzzCheckFormat(f *testing.F) {
	for _, text := range []string{"thing 1\n", "thing 2", "thing 3\n", "other 1\n", "thing -1", ""} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, FormatFile), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		kind, number, _ := strings.Cut(strings.TrimSpace(text), " ")
		version, _ := strconv.Atoi(number)
		if err := CheckFormat(dir, "thing", 2); (err == nil) != (kind == "thing" && (version == 1 || version == 2)) {
			t.Fatalf("%q: %v", text, err)
		}
	})
}
