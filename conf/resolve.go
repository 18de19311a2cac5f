package conf

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A setting is the final value of one key.
type setting struct {
	key   *key        // nil for a name that exists only for ${} to refer to
	name  string      // canonical
	from  *assignment // nil for a built-in default
	value string      // expanded and normalized; "" when unset
	bad   bool
}

func (s *setting) isCredential() bool { return isCredential(s.key, s.name) }

// isExplicit reports whether an operator, not a program, chose the value.
func (s *setting) isExplicit() bool { return s.from != nil && s.from.source != sourceDefault }

// String starts every message about the setting.
func (s *setting) String() string {
	if s.from == nil {
		return s.name
	}
	return s.from.String()
}

// errReported stands for a problem of another key, which is on the list
// already. The keys that depend on that one fail in silence.
var errReported = errors.New("depends on a bad value")

// A resolver turns assignments into settings, each at most once.
type resolver struct {
	given    assignments
	settings map[string]*setting
	pending  []*setting // the chain of references being followed
	expanded int        // bytes that references have produced
	problems []error
}

func newResolver(given assignments) *resolver {
	return &resolver{given: given, settings: map[string]*setting{}}
}

// resolveAll resolves every key that is set or has an entry of its own.
func resolveAll(given assignments) *resolver {
	r := newResolver(given)
	for _, a := range given.inOrder() {
		if k, name := registry.find(a.name); k != nil {
			r.resolve(k, name)
		}
	}
	for _, section := range sections {
		for i := range section.keys {
			if k := &section.keys[i]; !k.isFamily() {
				r.resolve(k, k.name)
			}
		}
	}
	return r
}

func (given assignments) inOrder() []*assignment {
	return slices.SortedFunc(maps.Values(given), func(a, b *assignment) int {
		return cmp.Or(cmp.Compare(a.order, b.order), cmp.Compare(a.name, b.name))
	})
}

// value is how one key's value draws on another's.
func (r *resolver) value(name string) (string, error) {
	k, name := registry.find(name)
	if start := slices.Index(r.pending, r.settings[fold(name)]); start >= 0 {
		var chain []string
		for _, s := range r.pending[start:] {
			chain = append(chain, s.name)
		}
		return "", fmt.Errorf("is part of a circle of references: %s -> %s", clip(strings.Join(chain, " -> ")), clip(name))
	}
	if len(r.pending) >= maxNesting {
		return "", fmt.Errorf("is at the end of a chain of more than %d references", maxNesting)
	}
	s := r.resolve(k, name)
	if s.bad {
		return "", errReported
	}
	return s.value, nil
}

func (r *resolver) resolve(k *key, name string) *setting {
	if s, ok := r.settings[fold(name)]; ok {
		return s
	}
	s := &setting{key: k, name: name, from: r.given[fold(name)]}
	r.settings[fold(name)] = s
	r.pending = append(r.pending, s)
	written, err := r.evaluate(s)
	if s.bad = err != nil; s.bad && !errors.Is(err, errReported) {
		r.problems = append(r.problems, fmt.Errorf("%s: %s %w", s, quote(written, r.inCredential()), err))
	}
	r.pending = r.pending[:len(r.pending)-1]
	return s
}

// inCredential reports whether the value at hand is, or will be part of, a credential.
func (r *resolver) inCredential() bool {
	return slices.ContainsFunc(r.pending, (*setting).isCredential)
}

// evaluate fills in s.value. It returns the text that its error is about.
func (r *resolver) evaluate(s *setting) (written string, err error) {
	k := cmp.Or(s.key, &key{kind: text})
	switch {
	case s.from == nil && k.computed:
		s.value, err = r.computeDefault(k.name)
		return k.def, err
	case s.from == nil:
		written = k.def
	case s.from.commented && k.kind.freeText && (k.kind.name != opaque.name || s.isCredential()):
		return s.from.value, errors.New(`holds " #", which may or may not start a comment; move a comment to a line of its own, or write \# to keep it in the value`)
	default:
		written = s.from.bare()
	}

	value := written
	if s.from == nil || !s.from.literal {
		// Any text is a possible password, and what is never read cannot mislead.
		if s.from != nil && !r.inCredential() && k.kind.name != opaque.name {
			if err := checkFilledIn(k.kind, written); err != nil {
				return written, err
			}
		}
		if value, err = r.expand(written); err != nil {
			return written, err
		}
	}
	if value == "" {
		if k.def != "" && k.idleReason == "" {
			return written, errors.New("is empty; give a value, or remove the setting to get the default")
		}
		return written, nil
	}
	if s.value, err = k.kind.normalize(value); err == nil {
		s.value, err = r.anchorPaths(k.kind, s.value)
	}
	return value, err
}
