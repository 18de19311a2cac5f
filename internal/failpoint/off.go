//go:build !failpoints

package failpoint

// Reach marks a point at which a test may hold the calling goroutine.
func Reach(string) {}
