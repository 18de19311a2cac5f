package shortcircuit

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

const defaultPrefix = "/tmp/"

func openFolder(string) (*os.File, error) {
	return nil, fmt.Errorf("the path of a socket can have at most %d bytes on this system", maxAddress)
}

func credentials(fd int) (uid, gid uint32, err error) {
	peer, err := unix.GetsockoptXucred(fd, unix.SOL_LOCAL, unix.LOCAL_PEERCRED)
	if err != nil {
		return 0, 0, err
	}
	return peer.Uid, peer.Groups[0], nil
}
