package conf

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// A few lines that each refer twice to the one before would otherwise fill the memory.
const (
	maxNesting  = 64
	maxExpanded = 4 * mib
)

// expand replaces each ${name} by that key's final value.
func (r *resolver) expand(s string) (string, error) {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(s, "${")
		out.WriteString(before)
		if !found {
			return out.String(), nil
		}
		name, rest, closed := strings.Cut(after, "}")
		if !closed {
			return "", errors.New("has a ${ without a closing }")
		}
		value, err := r.reference(trim(name))
		if err != nil {
			return "", err
		}
		if r.expanded > maxExpanded {
			return "", errReported
		}
		if r.expanded += len(value); r.expanded > maxExpanded {
			return "", fmt.Errorf("takes the text that references produce past the limit of %s", formatSize(maxExpanded))
		}
		out.WriteString(value)
		s = rest
	}
}

func (r *resolver) reference(name string) (string, error) {
	k, canonical := registry.find(name)
	hidden := r.inCredential()
	shown := "${" + clip(name) + "}"
	if hidden {
		shown = "a ${name}"
	}
	if r.given[fold(canonical)] == nil {
		if value, ok := javaProperty(name); ok {
			return value, nil
		}
		if k == nil || k.def == "" {
			return "", fmt.Errorf("refers to %s, which is not set (references see keys and -D flags, not environment variables)", shown)
		}
	}
	// Masking the result would not do: hosts and paths end up in logs.
	if isCredential(k, canonical) && !hidden {
		return "", fmt.Errorf("refers to the credential %s, which would show wherever this key does", shown)
	}
	return r.value(name)
}

// javaProperty supplies the JVM's system properties that site files refer to.
func javaProperty(name string) (string, bool) {
	switch name {
	case "user.home":
		return userHome(), true
	case "user.name":
		return userName(), true
	case "user.dir":
		dir, err := os.Getwd()
		return dir, err == nil
	case "java.io.tmpdir":
		return os.TempDir(), true
	}
	return "", false
}
