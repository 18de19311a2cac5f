package conf

import (
	"errors"
	"strings"
)

const (
	writePolicyKey = "alluxio.user.block.write.location.policy.class"
	fetchPolicyKey = "alluxio.user.ufs.block.read.location.policy"
	copyPolicyKey  = "alluxio.user.file.copyfromlocal.block.location.policy.class"
)

var locationPolicies = []string{
	"LocalFirstPolicy", "LocalFirstAvoidEvictionPolicy", "MostAvailableFirstPolicy", "RoundRobinPolicy",
	"DeterministicHashPolicy", "CapacityBaseRandomPolicy", "SpecificHostPolicy",
}

// locationPolicy keeps a name as it was written, with its Java package.
var locationPolicy = kind{name: class.name, normalize: func(s string) (string, error) {
	if policyNamed(s) == "" {
		return "", errors.New("is not a location policy (use " + strings.Join(locationPolicies, ", ") + ")")
	}
	return trim(s), nil
}}

// policyNamed returns the short name, or "". It ignores the package, which differs
// between Alluxio's releases.
func policyNamed(class string) string {
	short := trim(class[strings.LastIndex(class, ".")+1:])
	for _, name := range locationPolicies {
		if strings.EqualFold(name, short) {
			return name
		}
	}
	return ""
}

func (v *view) location() LocationSettings {
	s := LocationSettings{
		Shards:  int(v.integer(fetchPolicyKey + ".deterministic.hash.shards")),
		Reserve: v.size("alluxio.user.block.avoid.eviction.policy.reserved.size.bytes"),
		Host:    v.text("alluxio.worker.hostname"),
		Passive: v.flag("alluxio.user.file.passive.cache.enabled"),
	}
	read := func(key string) string {
		name := policyNamed(v.text(key))
		if name == "SpecificHostPolicy" && s.Host == "" {
			v.reject(key, "needs alluxio.worker.hostname, which is not set")
		}
		return name
	}
	s.Write, s.Fetch, s.Copy = read(writePolicyKey), read(fetchPolicyKey), read(copyPolicyKey)
	return s
}
