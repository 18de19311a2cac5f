package conf

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
)

const day = 24 * time.Hour

var durationUnits = map[string]time.Duration{
	"": time.Millisecond, "ms": time.Millisecond, "millisecond": time.Millisecond, "milliseconds": time.Millisecond,
	"s": time.Second, "sec": time.Second, "secs": time.Second, "second": time.Second, "seconds": time.Second,
	"m": time.Minute, "min": time.Minute, "mins": time.Minute, "minute": time.Minute, "minutes": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hrs": time.Hour, "hour": time.Hour, "hours": time.Hour,
	"d": day, "day": day, "days": day,
}

var (
	// duration may be negative, which is how Alluxio says "never".
	duration = durationFrom(math.MinInt64, "")
	wait     = durationFrom(0, "is negative; the minimum is 0")
	interval = durationFrom(time.Millisecond, "is below the minimum of 1ms")
)

// ParseDuration reads a duration such as "500", "30s", "5min" or "1.5 h". A bare
// number is in milliseconds.
func ParseDuration(s string) (time.Duration, error) {
	d, err := parseDuration(s)
	if err != nil {
		return 0, fmt.Errorf("%q %w", s, err)
	}
	return d, nil
}

func parseDuration(s string) (time.Duration, error) {
	amount, unit, ok := splitQuantity(s)
	factor, known := durationUnits[unit]
	if !ok || !known {
		// Go programs pass what time.Duration prints, such as "1m30s".
		if d, err := time.ParseDuration(strings.ToLower(trim(s))); err == nil {
			return d, nil
		}
		return 0, errors.New("is not a duration (try 500ms, 30s, 5min, 2h or 1d)")
	}
	if unit == "" && strings.Contains(amount, ".") {
		return 0, errors.New("is not a whole number of milliseconds (add a unit such as s)")
	}
	n, ok := scale(amount, int64(factor))
	if !ok {
		return 0, errors.New("is too long a duration; the maximum is 106751 days")
	}
	return time.Duration(n), nil
}

func durationFrom(lo time.Duration, complaint string) kind {
	return kind{name: "duration", normalize: func(s string) (string, error) {
		d, err := parseDuration(s)
		if err != nil {
			return "", err
		}
		if d < lo {
			return "", errors.New(complaint)
		}
		return strings.ToLower(withoutBlanks(s)), nil
	}}
}
