package conf

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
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

func (v *view) isSet(name string) bool {
	s := v.setting(name)
	return s.isExplicit() && s.value != ""
}

// backoff returns the bounds of a retry delay.
func (v *view) backoff(firstKey, maxKey string) (first, longest time.Duration) {
	return ordered(v, firstKey, maxKey, v.duration, "is longer than")
}

// ordered reads a lower and an upper bound. One that the operator has left alone
// gives way to the one that they have set.
func ordered[T cmp.Ordered](v *view, lowKey, highKey string, read func(string) T, complaint string) (low, high T) {
	low, high = read(lowKey), read(highKey)
	switch {
	case low <= high:
	case !v.setting(lowKey).isExplicit():
		low = high
	case !v.setting(highKey).isExplicit():
		high = low
	default:
		v.reject(lowKey, "%s %s (%s)", complaint, highKey, v.text(highKey))
	}
	return low, high
}

// masters returns where clients and workers find the masters.
func (v *view) masters() []string {
	if addresses := v.list(masterAddressesKey); addresses != nil {
		return distinct(addresses)
	}
	hosts := hostsOf(v.text(journalAddressesKey))
	if hosts == nil {
		hosts = []string{v.text("alluxio.master.hostname")}
	}
	for i, h := range hosts {
		hosts[i] = net.JoinHostPort(h, v.text("alluxio.master.rpc.port"))
	}
	return distinct(hosts)
}

func distinct(all []string) (kept []string) {
	for _, s := range all {
		if !slices.Contains(kept, s) {
			kept = append(kept, s)
		}
	}
	return kept
}

func (v *view) snappy() bool { return v.text("varve.network.compression") == "SNAPPY" }
