package conf

import (
	"errors"
	"maps"
	"slices"
	"strings"
)

var clusterPrefixes = []string{"alluxio.user.", "alluxio.worker.", "varve.user.", "varve.worker."}

// travels reports whether a master may set the key for its clients and workers.
func (k *key) travels() bool {
	if k == nil || k.perMachine || k.kind.placed {
		return false
	}
	return k.forCluster || slices.ContainsFunc(clusterPrefixes, func(p string) bool { return strings.HasPrefix(k.name, p) })
}

// ClusterDefaults returns what a master offers its clients and workers: the
// keys of theirs that its own configuration sets. It never holds credentials,
// nor what describes one machine, such as hosts, ports, paths and tiers.
func (c *Config) ClusterDefaults() map[string]string {
	values := map[string]string{}
	for _, s := range c.settings {
		if s.key.travels() && s.isExplicit() && s.from.source != sourceCluster && s.value != "" {
			values[s.name] = s.value
		}
	}
	return values
}

// Comparable returns the keys that are set here and are usually the same on every
// machine, sorted by name.
func (c *Config) Comparable() []Value {
	return slices.DeleteFunc(c.All(), func(v Value) bool {
		s := c.setting(v.Key)
		return !s.isExplicit() || s.from.source == sourceCluster || s.key.perMachine || s.key.kind.placed
	})
}

// WithClusterDefaults returns a configuration in which a master's values fill
// in for the keys that are not set locally. They replace those of any earlier
// call. Keys that this version does not know, or that ClusterDefaults would
// not send, are skipped. Honouring [ClientSettings.ClusterDefaults] is up to
// the caller.
func (c *Config) WithClusterDefaults(values map[string]string) (*Config, error) {
	given := maps.Clone(c.given)
	maps.DeleteFunc(given, func(_ string, a *assignment) bool { return a.source == sourceCluster })
	for _, a := range fromMap("the master's cluster default", values) {
		if k, name := registry.find(a.name); k.travels() && given[fold(name)] == nil {
			a.source, a.literal = sourceCluster, true
			given[fold(name)] = a
		}
	}
	r := resolveAll(given)
	if err := errors.Join(r.problems...); err != nil {
		return nil, err
	}
	return &Config{given: given, settings: r.settings, warnings: c.warnings}, nil
}
