package shortcircuit

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// maxAddress is what a socket address can hold on every system.
const maxAddress = 100

// Listen opens a worker's socket, and returns it with its address. With an empty
// path it picks one that no folder's permissions or length can get in the way
// of. With inDir, path is a folder to make a socket of a new name in.
//
// Anyone may connect: it is the grant that gives access.
func Listen(path string, inDir bool) (net.Listener, string, error) {
	name := "varve-" + rand.Text()
	switch {
	case path == "":
		path = defaultPrefix + name
	case inDir:
		path = filepath.Join(path, name)
	}
	l := &listener{}
	err := withAddress(path, func(address *net.UnixAddr) (err error) {
		if !abstract(path) {
			l.path = path
			removeIfDead(path, address)
		}
		if l.UnixListener, err = net.ListenUnix("unix", address); err != nil || abstract(path) {
			return err
		}
		l.SetUnlinkOnClose(false) // the short form of the address will not last
		if err := os.Chmod(path, 0o666); err != nil {
			return errors.Join(err, l.Close())
		}
		return nil
	})
	if err != nil {
		return nil, "", fmt.Errorf("listen on %s: %w", path, err)
	}
	return l, path, nil
}

func abstract(path string) bool { return strings.HasPrefix(path, "@") }

// removeIfDead removes a socket that a killed worker left, and nothing else.
func removeIfDead(path string, address *net.UnixAddr) {
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeSocket {
		return
	}
	if conn, err := net.DialUnix("unix", nil, address); err == nil {
		_ = conn.Close()
		return
	}
	_ = os.Remove(path) // or else listening fails, and says so
}

// withAddress calls use with an address for path. One that is too long goes
// through a descriptor of its folder.
func withAddress(path string, use func(*net.UnixAddr) error) error {
	if len(path) > maxAddress && !abstract(path) {
		dir, err := openFolder(filepath.Dir(path))
		if err != nil {
			return err
		}
		defer dir.Close()
		path = fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), filepath.Base(path))
	}
	return use(&net.UnixAddr{Net: "unix", Name: path})
}

type listener struct {
	*net.UnixListener
	path string
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.AcceptUnix()
	if err != nil {
		return nil, err
	}
	return &workerSocket{UnixConn: conn}, nil
}

func (l *listener) Close() error {
	err := l.UnixListener.Close()
	if err == nil && l.path != "" {
		err = os.Remove(l.path)
	}
	return err
}

// dialer checks who is listening. Once a worker is gone, anybody could take its
// address and hand out bytes of their own.
func dialer(worker *api.WorkerAddress) rpc.Dialer {
	return func(ctx context.Context) (socket net.Conn, err error) {
		if err := withAddress(worker.Socket, func(address *net.UnixAddr) error {
			socket, err = new(net.Dialer).DialContext(ctx, address.Net, address.Name)
			return err
		}); err != nil {
			return nil, err
		}
		conn := socket.(*net.UnixConn)
		uid, _, err := peerOf(conn)
		if err == nil && int64(uid) != worker.UID {
			err = fmt.Errorf("user %d is listening, and the worker's is %d", uid, worker.UID)
		}
		if err != nil {
			return nil, errors.Join(err, conn.Close())
		}
		return &clientSocket{UnixConn: conn}, nil
	}
}

// peerOf returns the user and group at the other end, as the kernel knows them.
func peerOf(conn *net.UnixConn) (uid, gid uint32, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, 0, err
	}
	controlErr := raw.Control(func(fd uintptr) { uid, gid, err = credentials(int(fd)) })
	return uid, gid, errors.Join(controlErr, err)
}
