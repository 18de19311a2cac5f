package conf

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Value is one key as getConf shows it.
type Value struct {
	Key    string // the current name, even if an alias was set or asked for
	Value  string // empty when unset; a credential is masked
	Source string // such as DEFAULT, or SITE_PROPERTY (/etc/alluxio/alluxio-site.properties)
}

// Lookup returns the value of a key or an alias, and false if there is no such key.
func (c *Config) Lookup(keyOrAlias string) (Value, bool) {
	s := c.setting(keyOrAlias)
	if s.key == nil {
		return Value{}, false
	}
	return s.shown(), true
}

// All returns every key, sorted by name. Of a family of keys, such as those of
// the lower tiers, it returns the members that are set.
func (c *Config) All() []Value {
	var values []Value
	for _, s := range c.settings {
		if s.key != nil {
			values = append(values, s.shown())
		}
	}
	slices.SortFunc(values, func(a, b Value) int { return cmp.Compare(a.Key, b.Key) })
	return values
}

// setting makes up the members of a family that nobody has set.
func (c *Config) setting(name string) *setting {
	k, name := registry.find(name)
	if s, ok := c.settings[fold(name)]; ok {
		return s
	}
	s := &setting{key: k, name: name}
	if k != nil {
		s.value = k.def
	}
	return s
}

func (s *setting) shown() Value {
	v := Value{Key: s.name, Value: maskPassword(s.value), Source: sourceDefault}
	if s.value != "" && s.isCredential() {
		v.Value = masked
	}
	if s.from != nil {
		v.Source = s.from.source
	}
	return v
}

// In returns how many whole units the value holds. The unit, in any letter
// case, is B, KB, MB, GB, TB or PB for a size, and MS, S, M, H or D (or a
// longer name, such as MIN) for a duration.
func (v Value) In(unit string) (int64, error) {
	lower := strings.ToLower(unit)
	perTime, isTime := durationUnits[lower]
	perSize, isSize := sizeUnits[lower]
	if unit == "" || !isTime && !isSize {
		return 0, fmt.Errorf("%q is not a unit (use B, KB, MB, GB, TB, PB, MS, S, M, H or D)", unit)
	}
	// "512m" and "1000" read as both, so the key has to say which they are.
	if k, _ := registry.find(v.Key); k != nil {
		if name := strings.TrimSuffix(k.kind.name, " list"); isTime && name == size.name || !isTime && name == duration.name {
			return 0, fmt.Errorf("%s is a %s, which cannot be given in %s", v.Key, name, unit)
		}
	}
	if isTime {
		d, err := parseDuration(v.Value)
		if err != nil {
			return 0, fmt.Errorf("%s: %q %w", v.Key, v.Value, err)
		}
		return int64(d / perTime), nil
	}
	n, err := ParseSize(v.Value)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", v.Key, err)
	}
	return n / perSize, nil
}
