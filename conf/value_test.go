package conf

import (
	"slices"
	"strings"
	"testing"
)

func TestLookupAndAll(t *testing.T) {
	c := with(t, pairs{tierKey(2, "alias"): "hdd", "made.up": "1"})
	equal(t, lookup(t, c, "alluxio.master.port"), Value{"alluxio.master.rpc.port", "19998", "DEFAULT"})
	equal(t, valueOf(t, c, tierKey(1, "alias")), "")
	if v, ok := c.Lookup("made.up"); ok {
		t.Errorf("an unknown key gave %v", v)
	}
	all := c.All()
	equal(t, slices.IsSortedFunc(all, func(a, b Value) int { return strings.Compare(a.Key, b.Key) }), true)
	equal(t, slices.Contains(all, Value{tierKey(2, "alias"), "HDD", "SYSTEM_PROPERTY"}), true)
	for _, v := range all {
		equal(t, lookup(t, c, v.Key), v)
	}
}

func TestValueIn(t *testing.T) {
	c := with(t, pairs{blockSizeKey: "1536m", retryForKey: "150s"})
	for name, units := range map[string]map[string]int64{
		blockSizeKey: {"B": 1536 * mib, "mb": 1536, "GB": 1, "PB": 0},
		retryForKey:  {"MS": 150000, "second": 150, "M": 2, "D": 0},
	} {
		for unit, want := range units {
			got, err := lookup(t, c, name).In(unit)
			must(t, err)
			equal(t, got, want)
		}
	}
	for _, test := range []struct{ name, unit, complaint string }{
		{blockSizeKey, "M", "is a size"},
		{retryForKey, "KB", "is a duration"},
		{blockSizeKey, "", "not a unit"},
		{blockSizeKey, "XB", "not a unit"},
		{readTypeKey, "B", "not a size"},
	} {
		_, err := lookup(t, c, test.name).In(test.unit)
		wantError(t, err, test.complaint)
	}
}
