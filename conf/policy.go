package conf

import (
	"cmp"
	"runtime"
	"slices"
	"strings"
)

const (
	annotatorKey = "alluxio.worker.block.annotator.class"
	lrfuPrefix   = "alluxio.worker.block.annotator.lrfu."
	evictorKey   = "alluxio.worker.evictor.class"
	reviewerKey  = "alluxio.worker.reviewer.class"
	hardLimitKey = "alluxio.worker.reviewer.probabilistic.hardlimit.bytes"
	softLimitKey = "alluxio.worker.reviewer.probabilistic.softlimit.bytes"

	reserverKey         = "alluxio.worker.tieredstore.reserver.enabled"
	reserverIntervalKey = "alluxio.worker.tieredstore.reserver.interval"
	highSuffix          = "watermark.high.ratio"
	lowSuffix           = "watermark.low.ratio"
	reservedSuffix      = "reserved.ratio"

	managementPrefix = "alluxio.worker.management."
	alignKey         = managementPrefix + "tier.align.enabled"
	promoteKey       = managementPrefix + "tier.promote.enabled"
	reservedBytesKey = managementPrefix + "tier.align.reserved.bytes"
	transfersKey     = managementPrefix + "block.transfer.concurrency.limit"
)

func (v *view) policy() PolicySettings {
	s := PolicySettings{
		Annotator:       v.text(annotatorKey),
		Allocator:       v.text("alluxio.worker.allocator.class"),
		Reviewer:        v.text(reviewerKey),
		Evictor:         v.text(evictorKey),
		LRFUStep:        toFloat(v.text(lrfuPrefix + "step.factor")),
		LRFUAttenuation: toFloat(v.text(lrfuPrefix + "attenuation.factor")),
		FreeAhead:       v.size("alluxio.worker.tieredstore.free.ahead.bytes"),
	}
	s.HardLimit, s.SoftLimit = ordered(v, hardLimitKey, softLimitKey, v.size, "is more than")
	// The defaults would turn every block away from a small folder.
	if !v.isSet(hardLimitKey) && !v.isSet(softLimitKey) {
		s.ReviewedQuota = 10 * s.SoftLimit
	}
	return s
}

func (v *view) management() ManagementSettings {
	s := ManagementSettings{
		PromoteShare: float64(v.integer(managementPrefix+"tier.promote.quota.percent")) / 100,
		Reserve:      v.size(reservedBytesKey),
		Restore:      v.flag(managementPrefix + "tier.swap.restore.enabled"),
		Threads:      cmp.Or(int(v.integer(managementPrefix+"task.thread.count")), max(4, runtime.GOMAXPROCS(0))),
		Transfers:    cmp.Or(int(v.integer(transfersKey)), max(2, runtime.GOMAXPROCS(0)/2)),
		CoolDown:     v.duration(managementPrefix + "load.detection.cool.down.time"),
		PerDir:       v.text(managementPrefix+"backoff.strategy") == "DIRECTORY",
	}
	if v.reserverOn() {
		s.ReserverInterval = v.duration(reserverIntervalKey)
	}
	if v.flag(alignKey) {
		s.AlignRange = int(v.integer(managementPrefix + "tier.align.range"))
	}
	if v.flag(promoteKey) {
		s.PromoteRange = int(v.integer(managementPrefix + "tier.promote.range"))
	}
	return s
}

func (v *view) reserverOn() bool {
	if v.isSet(reserverKey) {
		return v.flag(reserverKey)
	}
	for level := range int(v.integer(levelsKey)) {
		if v.hasWatermarks(level) || v.isSet(tierKey(level, reservedSuffix)) {
			return true
		}
	}
	return false
}

func (v *view) hasWatermarks(level int) bool {
	return v.isSet(tierKey(level, highSuffix)) || v.isSet(tierKey(level, lowSuffix))
}

func (v *view) watermarks(level int) (high, low float64) {
	ratio := func(name string) float64 { return toFloat(v.text(name)) }
	if reserved := tierKey(level, reservedSuffix); v.isSet(reserved) && !v.hasWatermarks(level) {
		return 1 - ratio(reserved), 1 - ratio(reserved)
	}
	low, high = ordered(v, tierKey(level, lowSuffix), tierKey(level, highSuffix), ratio, "is above")
	return high, low
}

// annotatorInUse is the short name, which the evictors of Alluxio 1.x decide.
func (v *view) annotatorInUse() string {
	switch shortClass(v.text(evictorKey)) {
	case "LRUEvictor", "PartialLRUEvictor":
		return "LRUAnnotator"
	case "LRFUEvictor":
		return "LRFUAnnotator"
	}
	return shortClass(v.text(annotatorKey))
}

func shortClass(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

// unusedPolicySetting says why a key of the storage goes unread because of
// another one, if it does.
func (c *Config) unusedPolicySetting(s *setting) string {
	v, name := view{Config: c}, fold(s.name)
	var level int
	var suffix string
	if m := tierKeyPattern.FindStringSubmatch(name); m != nil {
		level, suffix = int(toInt(m[1])), m[2]
	}
	under := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	const none = "has no effect: "
	usual, _ := s.key.kind.normalize(s.key.def)
	switch {
	case s.value == usual:
		return ""
	case name == annotatorKey && shortClass(s.value) != v.annotatorInUse():
		return none + evictorKey + " brings its own order"
	case under(lrfuPrefix) && v.annotatorInUse() != "LRFUAnnotator":
		return none + "neither the annotator nor the evictor is LRFU"
	case (name == hardLimitKey || name == softLimitKey) && shortClass(v.text(reviewerKey)) == "AcceptingReviewer":
		return none + "the reviewer accepts everything"
	case (name == reserverIntervalKey || slices.Contains([]string{highSuffix, lowSuffix, reservedSuffix}, suffix)) && !v.reserverOn():
		return none + "the reserver is off; see " + reserverKey
	case suffix == reservedSuffix && v.hasWatermarks(level):
		return none + "the tier has a watermark"
	case name == ramdiskSizeKey && toSize(entry(v.list(tierKey(0, "dirs.quota")), 0, "")) != v.size(ramdiskSizeKey):
		return none + "the top tier has a quota of its own, and Varve mounts no RAM disk"
	case !under(managementPrefix) || name == transfersKey || s.value == "false":
		return ""
	case v.integer(levelsKey) == 1:
		return none + "there is only one tier"
	case name == reservedBytesKey && v.reserverOn():
		return none + "with the reserver on, the watermarks keep room for swaps"
	case name != alignKey && (under(managementPrefix+"tier.align.") || under(managementPrefix+"tier.swap.")) && !v.flag(alignKey):
		return none + alignKey + " is false"
	case under(managementPrefix+"tier.promote.") && !v.flag(promoteKey):
		return none + promoteKey + " is false"
	}
	return ""
}
