package conf

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

const (
	kib = 1 << (10 * (iota + 1))
	mib
	gib
	tib
	pib
)

var sizeUnits = map[string]int64{
	"": 1, "b": 1,
	"k": kib, "kb": kib, "ki": kib, "kib": kib,
	"m": mib, "mb": mib, "mi": mib, "mib": mib,
	"g": gib, "gb": gib, "gi": gib, "gib": gib,
	"t": tib, "tb": tib, "ti": tib, "tib": tib,
	"p": pib, "pb": pib, "pi": pib, "pib": pib,
}

var (
	size         = sizeIn(0, math.MaxInt64)
	positiveSize = sizeIn(1, math.MaxInt64)
	// A quota holds at least the smallest block. That also catches "1,5GB" and
	// "1,024MB", which as lists would give the first folder one byte.
	quota = sizeIn(512, math.MaxInt64)
)

// ParseSize returns the bytes in a size such as "512", "64MB" or "1.5 GiB".
// Units may be in any letter case, and all are powers of 1024.
func ParseSize(s string) (int64, error) {
	n, err := parseSize(s)
	if err != nil {
		return 0, fmt.Errorf("%q %w", s, err)
	}
	return n, nil
}

func parseSize(s string) (int64, error) {
	amount, unit, ok := splitQuantity(s)
	if !ok || strings.HasPrefix(amount, "-") {
		return 0, errors.New("is not a size (try 512MB or 1.5GB)")
	}
	factor, ok := sizeUnits[unit]
	if !ok {
		guess := "MB"
		if sizeUnits[unit[:1]] > 1 {
			guess = strings.ToUpper(unit[:1]) + "B"
		}
		return 0, fmt.Errorf("is not a size (try %s%s)", amount, guess)
	}
	if factor == 1 && strings.Contains(amount, ".") {
		return 0, errors.New("is not a whole number of bytes (add a unit such as MB)")
	}
	n, ok := scale(amount, factor)
	if !ok {
		return 0, errors.New("is too large a size")
	}
	return n, nil
}

func sizeIn(lo, hi int64) kind {
	return kind{name: "size", normalize: func(s string) (string, error) {
		n, err := parseSize(s)
		switch {
		case err != nil:
			return "", err
		case n < lo:
			return "", fmt.Errorf("is below the minimum of %s", formatSize(lo))
		case n > hi:
			return "", fmt.Errorf("is above the maximum of %s", formatSize(hi))
		}
		return strings.ToUpper(withoutBlanks(s)), nil
	}}
}

// formatSize uses the largest unit that loses nothing.
func formatSize(n int64) string {
	units := []string{"B", "KB", "MB", "GB", "TB", "PB"}
	for n != 0 && n%kib == 0 && len(units) > 1 {
		n, units = n/kib, units[1:]
	}
	return fmt.Sprint(n, units[0])
}
