package conf

import (
	"slices"
	"strings"
)

// A key is one entry of the registry. It takes effect unless idle or refuse
// says otherwise, so supporting a key means deleting that call from its entry.
type key struct {
	// name may describe a family: <N> stands for a number, and <user> and *
	// for any text.
	name     string
	kind     kind
	def      string
	computed bool // def is prose for the docs; see resolver.computeDefault
	doc      string
	aliases  []string

	idleReason string   // why the key has no effect; empty if it has one
	harmless   []string // values that ask for what Varve does anyway
	refusal    *refusal

	forCluster bool   // a client or worker key in spite of its prefix
	perMachine bool   // never a cluster default
	store      string // the kind of under-store that it is an option of
}

// A refusal stops a role when a value promises what Varve cannot give.
type refusal struct {
	role    Role // AnyRole stops all
	when    condition
	because string // the cause, and what to do instead
}

// A condition picks out normalized values.
type condition struct {
	doc   string
	holds func(value string) bool
}

func define(name string, kind kind, def, doc string) key {
	return key{name: name, kind: kind, def: def, doc: doc}
}

func (k key) alias(names ...string) key {
	k.aliases = slices.Concat(k.aliases, names)
	return k
}

// msAlias adds the 1.x name from the time when durations had no units.
func (k key) msAlias() key { return k.alias(k.name + ".ms") }

func (k key) compute() key {
	k.computed = true
	return k
}

func (k key) idle(reason string, harmless ...string) key {
	k.idleReason, k.harmless = reason, harmless
	return k
}

func (k key) refuse(role Role, when condition, because string) key {
	k.refusal = &refusal{role: role, when: when, because: because}
	return k
}

func (k key) clusterWide() key {
	k.forCluster = true
	return k
}

func (k key) local() key {
	k.perMachine = true
	return k
}

func (k key) of(store string) key {
	k.store = store
	return k
}

func (k *key) isFamily() bool { return strings.ContainsAny(k.name, "<*") }

func (k *key) refuses(value string) bool {
	return k.refusal != nil && value != "" && k.refusal.when.holds(value)
}

// isHarmless also matches a Java class by its simple name, because Alluxio
// moved its policies from one package to another.
func (k *key) isHarmless(value string) bool {
	return slices.ContainsFunc(k.harmless, func(h string) bool {
		return strings.EqualFold(value, h) || k.kind.name == class.name && strings.HasSuffix(value, "."+h)
	})
}

func equals(values ...string) condition {
	return condition{strings.Join(values, " or "), func(v string) bool { return slices.Contains(values, v) }}
}

var (
	unlessFalse = condition{"any value but false", func(v string) bool { return !strings.EqualFold(v, "false") }}
	notLocal    = condition{"not a local path", func(v string) bool { return schemeOf(v) != "" }}
)
