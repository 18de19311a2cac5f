package conf

import (
	"regexp"
	"slices"
	"strings"
)

// A section is a group of keys under one heading of the docs.
type section struct {
	title string
	keys  []key
}

var sections = []section{
	{"Folders", folderKeys},
	{"Network", networkKeys},
	{"Master", masterKeys},
	{"Worker", workerKeys},
	{"Eviction and moves between tiers", storageKeys},
	{"Client", clientKeys},
	{"Security", securityKeys},
	{"Under-stores", underStoreKeys},
	{"Other Alluxio services", serviceKeys},
}

// Reasons that many keys share for having no effect.
const (
	notYet       = "Varve does not support this yet"
	selfTuned    = "Varve chooses this itself"
	noJVM        = "Varve has no JVM thread pools, Netty or gRPC to tune"
	noWeb        = "Varve's pages have nothing to tune"
	scraped      = "Varve has no sinks; have Prometheus scrape /metrics on the web ports"
	noJobService = "Varve has no job service"
	noProxy      = "Varve has no proxy"
)

var registry = indexKeys(sections)

type index struct {
	exact    map[string]*key // by folded name and alias
	families []family        // longest first, so that the most specific wins
}

type family struct {
	pattern *regexp.Regexp
	key     *key
}

func indexKeys(sections []section) index {
	wildcards := strings.NewReplacer("<n>", `(?:0|[1-9][0-9]?)`, "<user>", ".+", `\*`, ".+")
	x := index{exact: map[string]*key{}}
	for _, s := range sections {
		for i := range s.keys {
			k := &s.keys[i]
			if k.isFamily() {
				pattern := "^" + wildcards.Replace(regexp.QuoteMeta(fold(k.name))) + "$"
				x.families = append(x.families, family{regexp.MustCompile(pattern), k})
				continue
			}
			x.exact[fold(k.name)] = k
			for _, alias := range k.aliases {
				x.exact[fold(alias)] = k
			}
		}
	}
	slices.SortStableFunc(x.families, func(a, b family) int { return len(b.key.name) - len(a.key.name) })
	return x
}

// find returns the entry for a name, nil if there is none, and the name under
// which the value is kept. Only an alias or another letter case changes it.
func (x index) find(name string) (k *key, canonical string) {
	folded := fold(name)
	if k, ok := x.exact[folded]; ok {
		return k, k.name
	}
	for _, f := range x.families {
		if f.pattern.MatchString(folded) {
			return f.key, name
		}
	}
	return nil, name
}

// fold gives the form in which viper, and so this package, compares names.
func fold(name string) string { return strings.ToLower(name) }
