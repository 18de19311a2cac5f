package tiered

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// hasWriter reports whether any process has the file open for writing, which is
// when the kernel refuses a read lease. A file system without leases cannot tell.
func hasWriter(readOnly *os.File) bool {
	_, err := unix.FcntlInt(readOnly.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	if err == nil {
		_, _ = unix.FcntlInt(readOnly.Fd(), unix.F_SETLEASE, unix.F_UNLCK) // closing the file ends it too
	}
	return errors.Is(err, unix.EAGAIN)
}
