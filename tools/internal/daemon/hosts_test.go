package daemon

import (
	"slices"
	"strings"
	"testing"
)

func FuzzParseHosts(f *testing.F) {
	f.Add("\ufeff# the workers\r\nw1.example.com  # old\r\nadmin@::1\n\nw1.example.com")
	f.Add("-oProxyCommand=x")
	f.Add("a;b")
	f.Fuzz(func(t *testing.T, text string) {
		hosts, err := parseHosts(text)
		for _, host := range hosts {
			if host[0] == '-' || strings.ContainsAny(host, " \t\r\n;&|$`'\"#") {
				t.Fatalf("%q passed for a host", host)
			}
		}
		if again, _ := parseHosts(strings.Join(hosts, "\n")); (err == nil) != (len(hosts) > 0) || !slices.Equal(again, hosts) {
			t.Fatalf("got %q and then %q: %v", hosts, again, err)
		}
	})
}
