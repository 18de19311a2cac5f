package conf

import (
	"errors"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

var (
	host    = kind{name: "host", normalize: normalizeHost, placed: true}
	port    = kind{name: "port", normalize: normalizePort, placed: true}
	address = kind{name: "host:port", normalize: normalizeAddress, placed: true}
)

// Underscores are not legal in host names, but container runtimes make and
// resolve such names.
var hostPattern = regexp.MustCompile(`^\w([\w-]*\w)?(\.\w([\w-]*\w)?)*\.?$`)

func normalizeHost(s string) (string, error) {
	bare := s
	if strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]") {
		bare = s[1 : len(s)-1]
	}
	if _, err := netip.ParseAddr(bare); err == nil {
		return bare, nil
	}
	switch {
	case strings.Contains(s, ":"):
		return "", errors.New("is not a host name (leave out any scheme and port)")
	case strings.Trim(s, "0123456789.") == "":
		return "", errors.New("is not an IP address")
	case len(s) > 253 || !hostPattern.MatchString(s):
		return "", errors.New("is not a host name or an IP address")
	}
	return s, nil
}

func normalizePort(s string) (string, error) {
	n, err := strconv.ParseUint(s, 10, 16)
	if err != nil {
		return "", errors.New("is not a port from 0 to 65535")
	}
	return strconv.FormatUint(n, 10), nil
}

func normalizeAddress(s string) (string, error) {
	h, p, splitErr := net.SplitHostPort(s)
	h, hostErr := normalizeHost(h)
	p, portErr := normalizePort(p)
	if splitErr != nil || hostErr != nil || portErr != nil || p == "0" {
		return "", errors.New("is not host:port (try master1:19998)")
	}
	return net.JoinHostPort(h, p), nil
}

// hostsOf drops the ports from a normalized list of addresses.
func hostsOf(addresses string) []string {
	hosts := splitList(addresses)
	for i, a := range hosts {
		hosts[i], _, _ = net.SplitHostPort(a)
	}
	return hosts
}

// isLoopback goes by the spelling alone: loading never waits for DNS.
func isLoopback(host string) bool {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.IsLoopback()
	}
	return strings.EqualFold(strings.TrimSuffix(host, "."), "localhost")
}
