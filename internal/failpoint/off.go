//go:build !failpoints

package failpoint

// Reach marks a point at which a test may hold the calling goroutine.
func Reach(string) {}

// Planted marks a bug that a test may turn on, to show that it is caught.
func Planted(string) bool { return false }
