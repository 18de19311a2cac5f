package conf

import (
	"strings"
	"testing"
	"time"
)

func TestReserverIsOnWithAnyWatermarkUnlessSwitchedOff(t *testing.T) {
	for _, test := range []struct {
		flags     pairs
		every     time.Duration
		high, low float64
	}{
		{pairs{evictorKey: "LRUEvictor"}, 0, 0.95, 0.7},
		{pairs{reserverKey: "true", reserverIntervalKey + ".ms": "50"}, 50 * time.Millisecond, 0.95, 0.7},
		{pairs{tierKey(0, highSuffix): "0.9"}, time.Second, 0.9, 0.7},
		{pairs{tierKey(0, highSuffix): "0.5"}, time.Second, 0.5, 0.5},
		{pairs{tierKey(0, reservedSuffix): "0.25"}, time.Second, 0.75, 0.75},
		{pairs{tierKey(0, lowSuffix): "0.1", reserverKey: "false"}, 0, 0.95, 0.1},
	} {
		w, err := with(t, test.flags).Worker()
		must(t, err)
		equal(t, []any{w.Management.ReserverInterval, w.Tiers[0].High, w.Tiers[0].Low}, []any{test.every, test.high, test.low})
	}
}

func TestReviewersLimitsApplyToAnyFolderOnceSet(t *testing.T) {
	w, err := with(t, pairs{softLimitKey: "1MB"}).Worker()
	must(t, err)
	equal(t, []int64{w.Policy.HardLimit, w.Policy.SoftLimit, w.Policy.ReviewedQuota}, []int64{mib, mib, 0})
}

func TestWarningOfAKeyThatAnotherMakesIdle(t *testing.T) {
	twoTiers := levelsKey + "=2\n"
	for site, want := range (pairs{
		evictorKey + "=LRUEvictor\n" + annotatorKey + "=WTinyLFUAnnotator":             "brings its own order",
		"alluxio.worker.evictor.lrfu.step.factor=0.5":                                  "nor the evictor is LRFU",
		reviewerKey + "=AcceptingReviewer\n" + hardLimitKey + "=1":                     "accepts everything",
		reserverKey + "=false\n" + tierKey(0, highSuffix) + "=0.8":                     "the reserver is off",
		tierKey(0, reservedSuffix) + "=0.1\n" + tierKey(0, highSuffix) + "=0.8":        "has a watermark",
		ramdiskSizeKey + "=1GB\n" + tierKey(0, "dirs.quota") + "=2GB":                  "a quota of its own",
		managementPrefix + "tier.align.range=5":                                        "only one tier",
		twoTiers + reserverKey + "=true\n" + reservedBytesKey + "=1MB":                 "watermarks keep room",
		twoTiers + alignKey + "=false\n" + reservedBytesKey + "=1MB":                   alignKey + " is false",
		twoTiers + promoteKey + "=false\n" + managementPrefix + "tier.promote.range=1": promoteKey + " is false",
	}) {
		if got := mustLoadSite(t, site).Warnings(); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("%s: got %q, want %q", site, got, want)
		}
	}
}
