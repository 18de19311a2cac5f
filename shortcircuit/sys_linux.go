package shortcircuit

import (
	"os"

	"golang.org/x/sys/unix"
)

// defaultPrefix is the abstract namespace, which needs no folder and leaves no file.
const defaultPrefix = "@"

// openFolder needs only the right to search the folder, as connecting does.
func openFolder(path string) (*os.File, error) { return os.OpenFile(path, unix.O_PATH, 0) }

func credentials(fd int) (uid, gid uint32, err error) {
	peer, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil {
		return 0, 0, err
	}
	return peer.Uid, peer.Gid, nil
}
