package sdk

import (
	"net"
	"slices"
	"strings"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
)

// resolve returns the clean path that a path or URI names. A URI of another
// cluster is refused: quietly using this one could delete the wrong file.
func (c *Client) resolve(name string) (string, error) {
	masters, path := vpath.SplitURI(name)
	for _, master := range masters {
		if !slices.ContainsFunc(c.settings.Masters, func(own string) bool { return sameAddress(own, master) }) {
			return "", errs.New(errs.Invalid, "the URI names the master %s, and this client's is %s", master, strings.Join(c.settings.Masters, ","))
		}
	}
	return vpath.Clean(path)
}

func sameAddress(a, b string) bool {
	hostA, portA, errA := net.SplitHostPort(a)
	hostB, portB, errB := net.SplitHostPort(b)
	return errA == nil && errB == nil && portA == portB && (strings.EqualFold(hostA, hostB) || loopback(hostA) && loopback(hostB))
}

func loopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }
