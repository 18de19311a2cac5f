package conf

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"strings"
)

// The kinds of under-store that take options.
const (
	s3Store   = "s3"
	hdfsStore = "hdfs"
)

const (
	rootOptionPrefix = "alluxio.master.mount.table.root.option."
	sharedRootKey    = "alluxio.underfs.object.store.mount.shared.publicly"
)

var (
	hadoopKey = regexp.MustCompile(`^(dfs|fs|hadoop|ipc|io)\.`)
	// usedHadoopKey has those that Varve's HDFS client reads.
	usedHadoopKey = regexp.MustCompile(`^(fs\.defaultFS|hadoop\.security\.authentication|dfs\.(nameservices|ha\.namenodes\..+|namenode\.rpc-address.*|` +
		`namenode\.kerberos\.principal|client\.use\.datanode\.hostname|data\.transfer\.protection|encrypt\.data\.transfer|replication|blocksize))$`)
)

// A Mount is an under-store as an operator has described it.
type Mount struct {
	URI string
	// Options win over a daemon's configuration, and Defaults give way to it.
	Options, Defaults map[string]string
}

func (m Mount) store() string { return strings.TrimSuffix(schemeOf(m.URI), "a") }

// Check returns a warning for each option that has no effect, and an error for
// each that is not a key at all.
func (m Mount) Check() (warnings []string, err error) {
	for _, a := range fromMap("mount option", m.Options) {
		switch why, known := m.whyIdle(a.name, a.value); {
		case !known:
			err = errors.Join(err, fmt.Errorf("%s: %s", a, why))
		case why != "":
			warnings = append(warnings, fmt.Sprintf("%s: %s", a, why))
		}
	}
	return warnings, err
}

func (m Mount) whyIdle(name, value string) (why string, known bool) {
	switch k, _ := registry.find(name); {
	case m.store() == hdfsStore && usedHadoopKey.MatchString(name):
		return "", true
	case hadoopKey.MatchString(name):
		return "has no effect: Varve's client for this store does not read it", true
	case k == nil || k.isFamily() && nearestKey(name) != "" && editDistance(fold(name), fold(nearestKey(name))) <= 2:
		if near := nearestKey(name); near != "" {
			return "unknown key; the nearest is " + near, false
		}
		return "unknown key", false
	case k.isHarmless(value):
		return "", true
	case k.idleReason != "":
		return "has no effect: " + k.idleReason, true
	case k.store == "" || k.store != m.store():
		return "has no effect on this kind of under-store", true
	}
	return "", true
}

// Shown returns the options with their credentials masked.
func (m Mount) Shown() map[string]string {
	shown := map[string]string{}
	for name, value := range m.Options {
		k, _ := registry.find(name)
		if shown[name] = maskPassword(value); isCredential(k, name) {
			shown[name] = masked
		}
	}
	return shown
}

// MountDefaults returns what a master tells its workers besides a mount's own
// options: its settings for that kind of store, credentials included.
func (c *Config) MountDefaults(uri string) map[string]string {
	values, store := map[string]string{}, Mount{URI: uri}.store()
	for _, s := range c.settings {
		if s.key != nil && s.key.store != "" && s.key.store == store && !s.key.perMachine && s.isExplicit() && s.value != "" {
			values[s.name] = s.value
		}
	}
	return values
}

// forMount returns the configuration with a mount's options in their places.
func (c *Config) forMount(m Mount) (*Config, error) {
	given := maps.Clone(c.given)
	for _, layer := range []struct {
		where  string
		values map[string]string
		wins   bool
	}{{"the master's setting", m.Defaults, false}, {"mount option", m.Options, true}} {
		for _, a := range fromMap(layer.where, layer.values) {
			if k, name := registry.find(a.name); k != nil && k.store != "" && (layer.wins || given[fold(name)] == nil) {
				a.source, a.literal = sourceRuntime, true
				given[fold(name)] = a
			}
		}
	}
	r := resolveAll(given)
	return &Config{given: given, settings: r.settings}, errors.Join(r.problems...)
}

// rootMount leaves out options that are not keys, of which there is a warning.
func (v *view) rootMount() Mount {
	m := Mount{URI: v.text(rootUFSKey)}
	for _, s := range v.settings {
		if name, ok := rootOption(s.name); ok && s.value != "" {
			if _, known := m.whyIdle(name, s.value); known {
				if m.Options == nil {
					m.Options = map[string]string{}
				}
				m.Options[name] = s.value
			}
		}
	}
	return m
}

func rootOption(name string) (option string, ok bool) {
	if !strings.HasPrefix(fold(name), rootOptionPrefix) {
		return "", false
	}
	return name[len(rootOptionPrefix):], true
}

// unusedRootOption says why an option of the root mount goes unread, if it does.
func (c *Config) unusedRootOption(s *setting) string {
	name, ok := rootOption(s.name)
	if !ok {
		return ""
	}
	why, _ := Mount{URI: c.setting(rootUFSKey).value}.whyIdle(name, s.value)
	return why
}
