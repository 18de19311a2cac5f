package rpc

import (
	"context"
	"os"
	"os/user"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/apache/thrift/lib/go/thrift"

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
		return errs.New(errs.Unavailable, "the daemon is at its limit of %d connections (varve.network.connections.max)", p.server.maxConnections)
	case request.ProtocolVersion > api.PROTOCOL_VERSION:
		return errs.New(errs.Unsupported, "the client speaks protocol %d and this daemon only %d; upgrade the daemons first", request.ProtocolVersion, api.PROTOCOL_VERSION)
	case p.user != "":
		return errs.New(errs.Invalid, "this connection has already stated its user")
	}
	if err := CheckName(request.User); err != nil {
		return err
	}
	p.user = request.User
	return nil
}

// CheckName refuses what cannot be the name of a user or a group.
func CheckName(name string) error {
	if name == "" || len(name) > 256 || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return errs.New(errs.Invalid, "%.40q is not a user or group name: use 1 to 256 bytes of printable text", name)
	}
	return nil
}

// ProcessUser is the identity of a daemon: its user's name, or failing that the number.
func ProcessUser() string {
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return strconv.Itoa(os.Getuid())
}
