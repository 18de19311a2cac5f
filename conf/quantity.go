package conf

import (
	"math/big"
	"regexp"
	"strings"
)

// The digits are bounded so that a long value costs no long arithmetic.
var quantityPattern = regexp.MustCompile(`^([+-]?(?:\d{1,40}(?:\.\d{1,40})?|\.\d{1,40}))[\s\pZ]*([A-Za-z]*)$`)

// splitQuantity takes "1.5 GB" apart into "1.5" and "gb".
func splitQuantity(s string) (amount, unit string, ok bool) {
	m := quantityPattern.FindStringSubmatch(trim(s))
	if m == nil {
		return "", "", false
	}
	return m[1], strings.ToLower(m[2]), true
}

// scale multiplies exactly, which float64 cannot do for large sizes, and drops
// the fraction. It fails if the product does not fit.
func scale(amount string, unit int64) (int64, bool) {
	r, ok := new(big.Rat).SetString(amount)
	if !ok {
		return 0, false
	}
	r.Mul(r, new(big.Rat).SetInt64(unit))
	n := new(big.Int).Quo(r.Num(), r.Denom())
	return n.Int64(), n.IsInt64()
}

func withoutBlanks(s string) string { return strings.Join(strings.Fields(s), "") }
