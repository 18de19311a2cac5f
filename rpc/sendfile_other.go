//go:build !linux

package rpc

import (
	"errors"
	"os"
	"syscall"
)

// Elsewhere, spans are copied through memory.
const haveSendfile = false

func sendfile(syscall.Conn, *os.File, int64, int) error { return errors.ErrUnsupported }
