package quorum

import (
	"context"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/varvefs/varve/conf"
)

// OwnAddress picks this master's journal address from the list: by the host and port that
// it has been given, or else by the names and addresses of this machine.
func OwnAddress(ctx context.Context, s conf.QuorumSettings) (string, error) {
	own := slices.DeleteFunc(slices.Clone(s.Addresses), func(address string) bool {
		host, port, _ := net.SplitHostPort(address) // conf has checked it
		return s.Port != 0 && port != strconv.Itoa(s.Port) || s.Host != "" && !strings.EqualFold(host, s.Host) || s.Host == "" && !isThisMachine(ctx, host)
	})
	if len(own) == 1 {
		return own[0], nil
	}
	fit := "none fits"
	if len(own) > 1 {
		fit = "several fit"
	}
	return "", fmt.Errorf("cannot tell which of alluxio.master.embedded.journal.addresses %v is this master's: %s; "+
		"set alluxio.master.hostname and alluxio.master.embedded.journal.port to the parts of one", s.Addresses, fit)
}

func isThisMachine(ctx context.Context, host string) bool {
	if name, err := os.Hostname(); err == nil && strings.EqualFold(name, host) {
		return true
	}
	// A name that does not resolve, or not yet, is another machine's.
	addresses, _ := net.DefaultResolver.LookupIP(ctx, "ip", host)
	local, _ := net.InterfaceAddrs()
	return slices.ContainsFunc(addresses, func(ip net.IP) bool {
		return ip.IsLoopback() || slices.ContainsFunc(local, func(a net.Addr) bool {
			network, ok := a.(*net.IPNet)
			return ok && network.IP.Equal(ip)
		})
	})
}
