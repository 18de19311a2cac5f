package rpc

import (
	"errors"
	"io"
	"os"
	"runtime"
	"syscall"
)

const haveSendfile = true

// sendfile sends a range of file, which it may share with other readers: unlike
// io.Copy it leaves the file's position alone.
func sendfile(socket syscall.Conn, file *os.File, offset int64, length int) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	defer runtime.KeepAlive(file)
	from := int(file.Fd())
	var failure error
	err = raw.Write(func(to uintptr) bool {
		for length > 0 && failure == nil {
			n, err := syscall.Sendfile(int(to), from, &offset, length)
			switch {
			case errors.Is(err, syscall.EAGAIN):
				return false
			case errors.Is(err, syscall.EINTR):
			case err != nil:
				failure = os.NewSyscallError("sendfile", err)
			case n == 0:
				failure = io.ErrUnexpectedEOF
			default:
				length -= n
			}
		}
		return true
	})
	return errors.Join(err, failure)
}
