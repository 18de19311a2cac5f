// Package seeded makes property tests repeatable.
package seeded

import (
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// Check is rapid.Check with a fixed seed, unless -rapid.seed gives another. A
// failure prints the seed, and -rapid.checks searches for longer.
func Check(t *testing.T, checks string, property func(*rapid.T)) {
	t.Helper()
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for name, value := range map[string]string{"rapid.seed": "20260101", "rapid.checks": checks} {
		// Setting the value, and not the flag, leaves it free for the next test.
		if !given[name] && flag.Lookup(name).Value.Set(value) != nil {
			t.Fatalf("%q does not suit -%s", value, name)
		}
	}
	rapid.Check(t, property)
}
