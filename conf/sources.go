package conf

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/viper"
)

// sources stacks the layers of one Load in viper: the program's defaults, the
// site file, and over them everything else. The values are *assignment, so
// that the winner still knows where it was written.
type sources struct {
	viper    *viper.Viper
	codecs   *viper.DefaultCodecRegistry
	read     int
	problems []error
	warnings []string
}

func readSources(opts Options) *sources {
	s := &sources{codecs: viper.NewCodecRegistry()}
	// With "." as the delimiter, a.ttl and a.ttl.action would erase each other.
	s.viper = viper.NewWithOptions(viper.KeyDelimiter("\x00"), viper.WithCodecRegistry(s.codecs))

	for name, a := range s.layer(sourceDefault, fromMap("program default", opts.Defaults)) {
		s.viper.SetDefault(name, a)
	}
	if !opts.Isolated {
		s.readEnvironment(opts.Role)
	}
	s.override(sourceSystem, fromMap("-D flag", opts.Flags))
	s.override(sourceRuntime, fromMap("runtime option", opts.Runtime))
	// The site file comes last because the other layers say where it is.
	if !opts.Isolated {
		s.readSite()
	}
	return s
}

func fromMap(where string, values map[string]string) []*assignment {
	var list []*assignment
	for _, name := range slices.Sorted(maps.Keys(values)) {
		list = append(list, &assignment{name: trim(name), value: trim(values[name]), where: where})
	}
	return list
}

// override puts a layer over the site file and over all earlier overrides.
func (s *sources) override(source string, list []*assignment) {
	for name, a := range s.layer(source, list) {
		s.viper.Set(name, a)
	}
}

// layer settles the duplicates and aliases within one source.
func (s *sources) layer(source string, list []*assignment) assignments {
	// Duplicates go first: a line that a later one replaces conflicts with nothing.
	last := assignments{}
	for _, a := range list {
		s.read++
		a.source, a.order = source, s.read
		if earlier, ok := last[fold(a.name)]; ok {
			s.warnings = append(s.warnings, fmt.Sprintf("%s: also set at %s; the later value wins", a, earlier.where))
		}
		last[fold(a.name)] = a
	}
	layer := assignments{}
	for _, a := range list {
		if last[fold(a.name)] != a {
			continue
		}
		if a.name == "" || strings.ContainsFunc(a.name, unicode.IsControl) {
			s.problems = append(s.problems, fmt.Errorf("%s: the key is empty or holds a control character", a.where))
			continue
		}
		k, name := registry.find(a.name)
		if other, ok := layer[fold(name)]; ok && !sameValue(k, a, other) {
			hidden := isCredential(k, name)
			s.problems = append(s.problems, fmt.Errorf("%s: %s differs from %s of %s (%s), another name for the same key; keep one",
				a, quote(a.bare(), hidden), quote(other.bare(), hidden), other.name, other.where))
		}
		layer[fold(name)] = a
	}
	return layer
}

func sameValue(k *key, a, b *assignment) bool {
	if a.bare() == b.bare() {
		return true
	}
	x, errX := k.kind.normalize(a.bare())
	y, errY := k.kind.normalize(b.bare())
	return errX == nil && errY == nil && x == y
}

func (s *sources) merged() assignments {
	winners := assignments{}
	for _, name := range s.viper.AllKeys() {
		if a, ok := s.viper.Get(name).(*assignment); ok {
			winners[name] = a
		}
	}
	return winners
}
