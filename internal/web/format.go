package web

import (
	"fmt"
	"html/template"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

var functions = template.FuncMap{
	"bytes": Bytes, "count": count, "share": share, "sentence": sentence, "visible": visible, "span": Span,
	"since":  func(t time.Time) string { return Span(time.Since(t)) },
	"millis": func(ms int64) string { return Span(time.Duration(ms) * time.Millisecond) },
	"date":   func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") },
}

// Bytes has at most four digits, where the shell follows Alluxio and has six.
func Bytes(n int64) string {
	size, units := float64(n), []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB"}
	for size >= 1000 && len(units) > 1 {
		size, units = size/1024, units[1:]
	}
	return strings.TrimSuffix(strconv.FormatFloat(size, 'f', 1, 64), ".0") + " " + units[0]
}

func count(n any) string {
	digits := fmt.Sprint(n)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// share says 100% only of the whole, which an empty whole is.
func share(part, whole int64) string {
	if part >= whole {
		return "100%"
	}
	return fmt.Sprint(min(99, int(math.Round(100*float64(part)/float64(whole)))), "%")
}

// Span gives a time in its one largest unit.
func Span(d time.Duration) string {
	switch {
	case d < 2*time.Minute:
		return fmt.Sprint(int(max(0, d.Seconds())), " s")
	case d < 2*time.Hour:
		return fmt.Sprint(int(d.Minutes()), " min")
	case d < 48*time.Hour:
		return fmt.Sprint(int(d.Hours()), " h")
	}
	return fmt.Sprint(int(d.Hours()/24), " days")
}

func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:] + "."
}

// visible spells out what a browser would hide, or turn the rest of a line round for.
func visible(name string) string {
	var shown strings.Builder
	for _, r := range name {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			shown.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			shown.WriteRune(r)
		}
	}
	return shown.String()
}
