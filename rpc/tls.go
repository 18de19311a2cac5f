package rpc

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"

	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/errs"
)

// handshakeByte starts every TLS connection, and no frame within the limit.
const handshakeByte = 0x16

// secured closes at once, where TLS would first wait to say goodbye. Frames have
// lengths, so nobody takes a cut connection for a finished one.
type secured struct{ *tls.Conn }

func (s secured) Close() error { return s.NetConn().Close() }

// TCP returns a Dialer of host:port. With a TLS configuration, it accepts only a
// daemon that has a certificate for that host.
func TCP(address string, config *tls.Config) Dialer {
	dial := func(ctx context.Context) (net.Conn, error) { return new(net.Dialer).DialContext(ctx, "tcp", address) }
	if config == nil {
		return dial
	}
	config = config.Clone()
	config.ServerName, _, _ = net.SplitHostPort(address) // or else dialling fails
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if !certs.IsDaemon(state.PeerCertificates[0]) {
			return errs.New(errs.Permission, "its certificate is not a daemon's")
		}
		return nil
	}
	return func(ctx context.Context) (net.Conn, error) {
		socket, err := dial(ctx)
		if err != nil {
			return nil, err
		}
		conn := secured{tls.Client(socket, config)}
		if err := conn.HandshakeContext(ctx); err != nil {
			_ = conn.Close()
			return nil, explainTLS(err)
		}
		return conn, nil
	}
}

// explainTLS gives the kind Permission to the failures that no retry would mend.
func explainTLS(err error) error {
	if _, plain := errors.AsType[tls.RecordHeaderError](err); plain {
		return errs.New(errs.Permission, "it does not use TLS, and alluxio.network.tls.enabled is true here")
	}
	if bad, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errs.New(errs.Permission, "its certificate is not accepted: %v", bad.Err)
	}
	if alert, ok := errors.AsType[*net.OpError](err); ok && alert.Op == "remote error" {
		return errs.New(errs.Permission, "it does not accept this certificate: %v", alert.Err)
	}
	return err
}

// peeked is a socket whose first bytes are in a buffer.
type peeked struct {
	net.Conn
	from io.Reader
}

func (p peeked) Read(b []byte) (int, error) { return p.from.Read(b) }

// secure shakes hands, if the server wants that. A peer that does not begin to is left
// without a certificate, to be told why when it says hello.
func (p *Peer) secure(ctx context.Context) error {
	if !p.needsTLS() {
		return nil
	}
	p.readWithin(p.helloPatience())
	if first, err := p.reader.Peek(1); err != nil || first[0] != handshakeByte {
		return err
	}
	conn := secured{tls.Server(peeked{p.raw, p.reader}, p.server.TLS)}
	if err := conn.HandshakeContext(ctx); err != nil {
		p.server.Log.Warn("a TLS handshake failed", "peer", p.raw.RemoteAddr(), "error", err)
		return err
	}
	p.framer, p.certificate = newFramer(conn), conn.ConnectionState().PeerCertificates[0]
	return nil
}

// needsTLS is false of a unix socket, where nobody can listen in and grants decide all.
func (p *Peer) needsTLS() bool { return p.server.TLS != nil && p.raw.LocalAddr().Network() == "tcp" }
