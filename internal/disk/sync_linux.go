package disk

import (
	"errors"
	"os"
	"syscall"
)

// SyncData flushes a file's bytes and length, but not its times.
func SyncData(file *os.File) error {
	for {
		if err := syscall.Fdatasync(int(file.Fd())); !errors.Is(err, syscall.EINTR) {
			return os.NewSyscallError("fdatasync "+file.Name(), err)
		}
	}
}
