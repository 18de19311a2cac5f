// Package bytesize prints sizes as Alluxio's tools do.
package bytesize

import "fmt"

// Format uses powers of 1024 and moves to the next unit only above 5120 of the
// present one: 5120B, 5.00KB, 1024.00MB.
func Format(n int64) string {
	if n <= 5120 {
		return fmt.Sprintf("%dB", n)
	}
	size, units := float64(n)/1024, "KMGTP"
	for size > 5120 && len(units) > 1 {
		size, units = size/1024, units[1:]
	}
	return fmt.Sprintf("%.2f%cB", size, units[0])
}
