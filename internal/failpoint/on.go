//go:build failpoints

package failpoint

import (
	"os"
	"path/filepath"
	"time"
)

// Reach waits for as long as the folder $VARVE_FAILPOINTS has a file of the
// given name, and meanwhile announces itself with a file <name>.reached.
func Reach(name string) {
	dir := os.Getenv("VARVE_FAILPOINTS")
	if dir == "" {
		return
	}
	for file := filepath.Join(dir, name); ; time.Sleep(5 * time.Millisecond) {
		if _, err := os.Stat(file); err != nil {
			return
		}
		_ = os.WriteFile(file+".reached", nil, 0o600) // the test times out without it
	}
}

// Planted reports whether that folder has a file of the given name.
func Planted(name string) bool {
	dir := os.Getenv("VARVE_FAILPOINTS")
	_, err := os.Stat(filepath.Join(dir, name))
	return dir != "" && err == nil
}
