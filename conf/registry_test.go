package conf

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestRegistryIsConsistent(t *testing.T) {
	seen := map[string]bool{}
	for _, s := range sections {
		for _, k := range s.keys {
			for _, name := range append([]string{k.name}, k.aliases...) {
				if seen[fold(name)] {
					t.Errorf("%s is defined twice", name)
				}
				seen[fold(name)] = true
			}
			member := strings.NewReplacer("<N>", "7", "<user>", "hive", "*", "x.y").Replace(k.name)
			if found, _ := registry.find(member); found == nil || found.name != k.name {
				t.Errorf("%s does not find the entry %s", member, k.name)
			}
			if !strings.HasSuffix(k.doc, ".") {
				t.Errorf("%s lacks a sentence of meaning", k.name)
			}
			if k.refuses(k.def) {
				t.Errorf("%s refuses its own default", k.name)
			}
			for _, h := range k.harmless {
				if _, err := k.kind.normalize(h); err != nil {
					t.Errorf("%s: the harmless value %s %v", k.name, h, err)
				}
			}
		}
	}
}

// A key that has come to take effect must stop saying that it has none.
func TestKeysNamedInSettingsTakeEffect(t *testing.T) {
	source, err := os.ReadFile("settings.go")
	must(t, err)
	for _, name := range regexp.MustCompile(`(alluxio|varve)\.[a-z.]+`).FindAllString(string(source), -1) {
		if k, _ := registry.find(name); !strings.HasSuffix(name, ".") && (k == nil || !takesEffect(*k)) {
			t.Errorf("settings.go names %s, which the registry does not have in effect", name)
		}
	}
}
