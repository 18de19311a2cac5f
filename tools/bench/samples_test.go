package main

import "testing"

func TestFiguresHaveThreeDigits(t *testing.T) {
	for value, want := range map[float64]string{0.012345: "0.0123", 7.5: "7.5", 999.6: "1,000", 1234567: "1,230,000"} {
		if got := figure(value); got != want {
			t.Errorf("%v is shown as %s, and not %s", value, got, want)
		}
	}
	if got := (samples{2, 9, 8, 30}).over(samples{1, 3, 2, 3}).String(); got != "3.5 (2 to 10)" {
		t.Errorf("the ratios are shown as %s", got)
	}
}
