//go:build !linux

package tiered

import "os"

// Elsewhere every dir is treated as a disk, and a borrower is taken at its word.

func inRAM(string) bool { return false }

func hasWriter(*os.File) bool { return false }
