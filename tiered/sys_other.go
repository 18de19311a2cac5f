//go:build !linux

package tiered

import "os"

// Elsewhere a borrower is taken at its word.
func hasWriter(*os.File) bool { return false }
