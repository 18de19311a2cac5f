package conf

import (
	"cmp"
	"fmt"
	"regexp"
)

// maxSuggestions bounds the time spent on a file that is not a site file at all.
const maxSuggestions = 100

// jvmProperty matches what old start scripts define for the JVM and its libraries.
var jvmProperty = regexp.MustCompile(`^(java|javax|jdk|sun|com\.sun|org\.apache|io\.netty|log4j2?|file|user)\.`)

// ineffectiveKeys warns of each key that is set and changes nothing.
func (c *Config) ineffectiveKeys() []string {
	var warnings []string
	for _, a := range c.given.inOrder() {
		if why := c.whyIneffective(a, len(warnings) < maxSuggestions); why != "" {
			warnings = append(warnings, fmt.Sprintf("%s: %s", a, why))
		}
	}
	return warnings
}

func (c *Config) whyIneffective(a *assignment, suggest bool) string {
	s := c.setting(a.name)
	switch k := s.key; {
	case k == nil && s.from != nil:
		return "" // some ${} refers to it
	case k == nil && a.source == sourceSystem && jvmProperty.MatchString(a.name):
		return ""
	case k == nil && a.isStray():
		return "ignored, because it is not of the form key=value"
	case k == nil:
		if suggest {
			if near := nearestKey(a.name); near != "" {
				return "unknown key, ignored; the nearest is " + near
			}
		}
		return "unknown key, ignored"
	case s.value == "" || k.refuses(s.value) || k.isHarmless(s.value):
		return ""
	case k.idleReason != "":
		return "has no effect: " + k.idleReason
	}
	return cmp.Or(c.unusedTierSetting(s), c.unusedPolicySetting(s), c.unusedRootOption(s), c.unusedJournalSetting(s), c.unusedSecuritySetting(s))
}
