//go:build !linux

package disk

// InRAM reports whether a path that exists would be gone after a reboot. Only Linux can tell.
func InRAM(string) bool { return false }
