package rpc

import (
	"cmp"
	"context"
	"os"
	"os/user"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

const helloCall = sessionService + thrift.MULTIPLEXED_SEPARATOR + "hello"

// methodOf strips the service from a call's name, as replies do.
func methodOf(call string) string {
	return call[strings.Index(call, thrift.MULTIPLEXED_SEPARATOR)+1:]
}

// greeter is the Session service.
type greeter struct{}

func (greeter) Hello(ctx context.Context, request *api.HelloRequest) (*api.HelloResponse, error) {
	return Reply(&api.HelloResponse{ProtocolVersion: api.PROTOCOL_VERSION}, PeerOf(ctx).greet(request))
}

func (p *Peer) greet(request *api.HelloRequest) error {
	switch {
	case p.overLimit:
		return errs.New(errs.Unavailable, "the daemon is at its limit of %d connections (varve.network.connections.max)", p.server.MaxConnections)
	case request.ProtocolVersion > api.PROTOCOL_VERSION:
		return errs.New(errs.Unsupported, "the client speaks protocol %d and this daemon only %d; upgrade the daemons first", request.ProtocolVersion, api.PROTOCOL_VERSION)
	case p.user != "":
		return errs.New(errs.Invalid, "this connection has already stated its user")
	}
	login, err := p.identify(request.User)
	user := cmp.Or(request.GetActsFor(), login)
	if err = cmp.Or(err, CheckName(login), CheckName(user)); err != nil {
		return err
	}
	if user != login && (p.server.MayActFor == nil || !p.server.MayActFor(p.raw.RemoteAddr(), login, user)) {
		return errs.New(errs.Permission, "permission denied: %s may not act for %s; see alluxio.master.security.impersonation.%[1]s.users and .groups", login, user)
	}
	p.login, p.user = login, user
	return nil
}

// identify believes a stated name only where there is no certificate to ask for.
func (p *Peer) identify(stated string) (string, error) {
	switch {
	case !p.needsTLS():
		return stated, nil
	case p.certificate == nil:
		return "", errs.New(errs.Permission, "this daemon uses TLS, at %s: set alluxio.network.tls.enabled=true here too, with a certificate from varve certs", p.raw.LocalAddr())
	case stated != "" && stated != p.certificate.Subject.CommonName && (stated != certs.Daemon || !certs.IsDaemon(p.certificate)):
		return "", errs.New(errs.Permission, "permission denied: the certificate is that of %.40q, and not of %.40q", p.certificate.Subject.CommonName, stated)
	}
	return p.certificate.Subject.CommonName, nil
}

// User is who the peer's calls are made as.
func (p *Peer) User() string { return p.user }

// Login is who the peer is. It differs from User if it acts for another.
func (p *Peer) Login() string { return p.login }

// IsDaemon reports whether the peer is a master or a worker.
func (p *Peer) IsDaemon() bool {
	return p.certificate != nil && certs.IsDaemon(p.certificate) || p.certificate == nil && p.login == certs.Daemon
}

// CheckDaemon returns an error unless it is.
func (p *Peer) CheckDaemon() error {
	if p.IsDaemon() {
		return nil
	}
	return errs.New(errs.Permission, "permission denied: %s is for daemons, and %s is not one", methodOf(p.call), p.login)
}

// CheckName refuses what cannot be the name of a user or a group.
func CheckName(name string) error {
	if name == "" || len(name) > 256 || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return errs.New(errs.Invalid, "%.40q is not a user or group name: use 1 to 256 bytes of printable text", name)
	}
	return nil
}

// ProcessUser is the name of this process's user, or failing that the number.
func ProcessUser() string {
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return strconv.Itoa(os.Getuid())
}
