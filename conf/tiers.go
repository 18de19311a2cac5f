package conf

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	levelsKey       = "alluxio.worker.tieredstore.levels"
	topTierPathKey  = "alluxio.worker.tieredstore.level0.dirs.path"
	ramdiskSizeKey  = "alluxio.worker.ramdisk.size"
	globalLevelsKey = "alluxio.master.tieredstore.global.levels"
	globalMediaKey  = "alluxio.master.tieredstore.global.mediumtype"
)

var (
	tierKeyPattern = regexp.MustCompile(`^alluxio\.worker\.tieredstore\.level(\d+)\.(.*)`)
	devicePattern  = regexp.MustCompile(`^/dev/((sd|hd|vd|xvd)[a-z]+\d*|(nvme|md|loop|disk)\d\w*|null|zero|mapper/.*)$`)
)

func tierKey(level int, suffix string) string {
	return fmt.Sprintf("alluxio.worker.tieredstore.level%d.%s", level, suffix)
}

func (v *view) tiers() []Tier {
	levels := int(v.integer(levelsKey))
	if global := int(v.integer(globalLevelsKey)); levels > global {
		v.reject(levelsKey, "is more than %s (%d); raise that too, and name each further tier in alluxio.master.tieredstore.global.level<N>.alias", globalLevelsKey, global)
		return nil
	}
	known := v.globalAliases()
	paths := map[string]bool{}
	var tiers []Tier
	for level := range levels {
		aliasKey := tierKey(level, "alias")
		alias := v.required(aliasKey)
		switch {
		case alias == "":
		case !slices.Contains(known, alias):
			v.reject(aliasKey, "is not among the aliases of alluxio.master.tieredstore.global.level<N>.alias (%s)", strings.Join(known, ", "))
		case slices.ContainsFunc(tiers, func(t Tier) bool { return t.Alias == alias }):
			v.reject(aliasKey, "is also the alias of a higher tier; give each tier its own")
		}
		v.checkMedia(level)
		high, low := v.watermarks(level)
		tiers = append(tiers, Tier{Alias: alias, Dirs: v.dirs(level, alias, paths), High: high, Low: low})
	}
	return tiers
}

func (v *view) globalAliases() []string {
	var aliases []string
	for level := range v.integer(globalLevelsKey) {
		if alias := v.text(fmt.Sprintf("alluxio.master.tieredstore.global.level%d.alias", level)); alias != "" {
			aliases = append(aliases, alias)
		}
	}
	return aliases
}

// required blames the number of levels, because a missing key has no line.
func (v *view) required(name string) string {
	value := v.text(name)
	if value == "" {
		v.reject(levelsKey, "needs %s, which is not set", name)
	}
	return value
}

// dirs adds the paths that it returns to taken.
func (v *view) dirs(level int, alias string, taken map[string]bool) []Dir {
	pathKey := tierKey(level, "dirs.path")
	paths := splitList(v.required(pathKey))
	private := v.setting(pathKey).from == nil && level == 0
	if private {
		paths = []string{v.text(pathKey)} // not a list, whatever the temp dir is called
	}
	quotas := splitList(v.required(tierKey(level, "dirs.quota")))
	media := v.list(tierKey(level, "dirs.mediumtype"))
	var dirs []Dir
	for i, p := range paths {
		switch {
		case taken[p]:
			v.reject(pathKey, "uses the folder %s a second time", p)
		case devicePattern.MatchString(p):
			v.reject(pathKey, "names the device %s; mount it, and name a folder on it", p)
		}
		taken[p] = true
		dirs = append(dirs, Dir{Path: p, Medium: entry(media, i, alias), Quota: toSize(entry(quotas, i, "")), Private: private})
	}
	return dirs
}

// entry lets the last value of a short list stand for the missing ones.
func entry(list []string, i int, ifEmpty string) string {
	if len(list) == 0 {
		return ifEmpty
	}
	return list[min(i, len(list)-1)]
}

func (v *view) media() []string {
	all := slices.Concat(v.list(globalMediaKey), v.globalAliases())
	slices.Sort(all)
	return slices.Compact(all)
}

func (v *view) checkMedia(level int) {
	name := tierKey(level, "dirs.mediumtype")
	if v.setting(name).from == nil {
		return // the medium is the alias, which has its own check
	}
	known := v.media()
	if slices.ContainsFunc(v.list(name), func(m string) bool { return !slices.Contains(known, m) }) {
		v.reject(name, "names a medium that is not in %s (%s)", globalMediaKey, v.text(globalMediaKey))
	}
}

// unusedTierSetting says why all or part of a tier's key goes unread, if it does.
func (c *Config) unusedTierSetting(s *setting) string {
	v := view{Config: c}
	m := tierKeyPattern.FindStringSubmatch(fold(s.name))
	if m == nil {
		return ""
	}
	level := toInt(m[1])
	if levels := v.integer(levelsKey); level >= levels {
		return fmt.Sprintf("has no effect: %s is %d", levelsKey, levels)
	}
	if paths := len(v.list(tierKey(int(level), "dirs.path"))); paths > 0 && len(splitList(s.value)) > paths {
		return fmt.Sprintf("has more entries than the tier has folders (%d); the rest are ignored", paths)
	}
	return ""
}
