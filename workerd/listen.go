package workerd

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"

	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/shortcircuit"
	"github.com/varvefs/varve/thrift/api"
)

// listen opens the port and the socket, and works out the worker's address.
func (w *Worker) listen(ctx context.Context) ([]net.Listener, error) {
	s := w.settings
	tcp, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(s.BindHost, strconv.Itoa(s.Port)))
	if err != nil {
		return nil, fmt.Errorf("%w; stop what uses the port, or set alluxio.worker.rpc.port", err)
	}
	bound := tcp.Addr().(*net.TCPAddr)
	w.address = &api.WorkerAddress{Host: s.Host, Port: int32(bound.Port), UID: int64(os.Geteuid()), WebPort: int32(w.web.Port())}
	w.address.Machine, _ = os.Hostname() // without it, clients go by the host
	switch {
	case s.Host != "":
	case !bound.IP.IsUnspecified():
		w.address.Host = bound.IP.String()
	default:
		if w.address.Host, err = hostFacing(ctx, s.Masters[0]); err != nil {
			return nil, errors.Join(fmt.Errorf("cannot work out this worker's address, so set alluxio.worker.hostname: %w", err), tcp.Close())
		}
	}

	if err := certs.Covers(w.options.TLS, w.address.Host); err != nil {
		return nil, errors.Join(fmt.Errorf("%w, or set alluxio.worker.hostname", err), tcp.Close())
	}
	local, socket, err := shortcircuit.Listen(s.Socket, s.SocketInDir)
	if err != nil && s.Socket != "" {
		return nil, errors.Join(fmt.Errorf("alluxio.worker.data.server.domain.socket.address: %w", err), tcp.Close())
	}
	if err != nil {
		w.log.Warn("local clients will use TCP", "cause", err)
		return []net.Listener{tcp}, nil
	}
	w.address.Socket = socket
	return []net.Listener{tcp, local}, nil
}

// hostFacing returns the local address from which the master is reached, which
// unlike the host name needs no name service. It sends nothing.
func hostFacing(ctx context.Context, master string) (string, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "udp", master)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).IP.String(), nil
}

func closeAll(listeners []net.Listener) (err error) {
	for _, listener := range listeners {
		err = errors.Join(err, listener.Close())
	}
	return err
}
