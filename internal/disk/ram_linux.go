package disk

import "golang.org/x/sys/unix"

// InRAM reports whether a path that exists would be gone after a reboot.
func InRAM(path string) bool {
	var stat unix.Statfs_t
	return unix.Statfs(path, &stat) == nil && (stat.Type == unix.TMPFS_MAGIC || stat.Type == unix.RAMFS_MAGIC)
}
