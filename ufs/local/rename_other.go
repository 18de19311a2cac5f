//go:build !linux

package local

import "os"

// renameNoReplace has to do with the caller's having looked at to just before.
func renameNoReplace(root *os.Root, from, to string) error { return root.Rename(from, to) }
