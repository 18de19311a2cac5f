package conf

import (
	"errors"
	"fmt"
	"net"
	"time"
)

// A view reads typed values for one role and gathers that role's problems.
type view struct {
	*Config
	problems []error
}

// view starts with the refusals that concern role, or all of them for AnyRole.
func (c *Config) view(role Role) *view {
	v := &view{Config: c}
	for _, a := range c.given.inOrder() {
		s := c.setting(a.name)
		if s.key == nil || !s.key.refuses(s.value) {
			continue
		}
		if r := s.key.refusal; role == AnyRole || r.role == AnyRole || r.role == role {
			v.reject(s.name, "is refused: %s", r.because)
		}
	}
	return v
}

// reject records a problem. The format continues a sentence that starts with
// the key's value.
func (v *view) reject(name, format string, args ...any) {
	s := v.setting(name)
	v.problems = append(v.problems, fmt.Errorf("%s: %s %s", s, quote(s.value, s.isCredential()), fmt.Sprintf(format, args...)))
}

func (v *view) err() error { return errors.Join(v.problems...) }

func (v *view) text(name string) string {
	s := v.setting(name)
	if s.key == nil {
		panic("conf: " + name + " is not in the registry")
	}
	return s.value
}

func (v *view) flag(name string) bool     { return v.text(name) == "true" }
func (v *view) integer(name string) int64 { return toInt(v.text(name)) }
func (v *view) size(name string) int64    { return toSize(v.text(name)) }
func (v *view) list(name string) []string { return splitList(v.text(name)) }

func (v *view) duration(name string) time.Duration {
	d, _ := parseDuration(v.text(name)) // Load has checked it
	return d
}

// backoff returns the bounds of a retry delay. A bound that the operator has
// left alone gives way to the one that they have set.
func (v *view) backoff(firstKey, maxKey string) (first, longest time.Duration) {
	first, longest = v.duration(firstKey), v.duration(maxKey)
	switch {
	case first <= longest:
	case !v.setting(firstKey).isExplicit():
		first = longest
	case !v.setting(maxKey).isExplicit():
		longest = first
	default:
		v.reject(firstKey, "is longer than %s (%s)", maxKey, v.text(maxKey))
	}
	return first, longest
}

// masters returns where clients and workers find the masters.
func (v *view) masters() []string {
	if addresses := v.list(masterAddressesKey); addresses != nil {
		return addresses
	}
	hosts := hostsOf(v.text(journalAddressesKey))
	if hosts == nil {
		hosts = []string{v.text("alluxio.master.hostname")}
	}
	for i, h := range hosts {
		hosts[i] = net.JoinHostPort(h, v.text("alluxio.master.rpc.port"))
	}
	return hosts
}

func (v *view) snappy() bool { return v.text("varve.network.compression") == "SNAPPY" }
