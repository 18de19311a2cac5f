package conf

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A kind is the type of a key's values.
type kind struct {
	name string // as the docs show it
	// normalize checks a value and returns its usual spelling. Its error
	// continues a sentence that starts with the value, and quotes no more of it.
	normalize func(string) (string, error)

	freeText bool   // any text is valid, so " #" may be part of the value
	placed   bool   // names a place, so it cannot be right for every machine
	anchor   anchor // what a relative path starts from
	list     bool
}

var (
	text = kind{name: "text", normalize: verbatim, freeText: true}
	// secret is never shown.
	secret = kind{name: "credential", normalize: verbatim, freeText: true, placed: true}
	// opaque is for families whose members differ in type and are never read.
	opaque = kind{name: "any", normalize: verbatim, freeText: true, placed: true}
	// phrase is text in which a comment cannot be mistaken for the value.
	phrase = kind{name: "text", normalize: verbatim}

	boolean = kind{name: "boolean", normalize: normalizeBool}
	integer = integerIn(math.MinInt64, math.MaxInt64)
	count   = integerIn(1, math.MaxInt32)
	ratio   = decimalIn("ratio", 0, 1, "is not a ratio from 0 to 1 (try 0.9)")
	mode    = kind{name: "octal mode", normalize: normalizeMode}
	class   = matching("class name", `^[\pL_][\pL\d_$]*(\.[\pL_][\pL\d_$]*)*$`, "is not a Java class name", strings.Clone)
	label   = matching("name", `^[\pL\d_-]+$`, "is not a name made of letters, digits, - and _ (try SSD)", strings.ToUpper)
)

func verbatim(s string) (string, error) { return s, nil }

// normalizeBool refuses yes, on and 1: their author means true, but Alluxio
// reads them as false, so either reading would surprise someone.
func normalizeBool(s string) (string, error) {
	if s = strings.ToLower(s); s != "true" && s != "false" {
		return "", errors.New("is neither true nor false")
	}
	return s, nil
}

func normalizeMode(s string) (string, error) {
	n, err := strconv.ParseUint(s, 8, 9)
	if err != nil {
		return "", errors.New("is not an octal mode from 000 to 777")
	}
	return fmt.Sprintf("%03o", n), nil
}

func integerIn(lo, hi int64) kind {
	return kind{name: "integer", normalize: func(s string) (string, error) {
		n, err := strconv.ParseInt(s, 10, 64)
		switch {
		case errors.Is(err, strconv.ErrSyntax):
			return "", errors.New("is not a whole number (write digits only)")
		case err != nil || n < lo || n > hi:
			return "", fmt.Errorf("is not between %d and %d", lo, hi)
		}
		return strconv.FormatInt(n, 10), nil
	}}
}

func decimalIn(name string, lo, hi float64, complaint string) kind {
	return kind{name: name, normalize: func(s string) (string, error) {
		f, err := strconv.ParseFloat(s, 64)
		if err != nil || math.IsNaN(f) || f < lo || f > hi {
			return "", errors.New(complaint)
		}
		return strconv.FormatFloat(f, 'f', -1, 64), nil
	}}
}

func matching(name, pattern, complaint string, spell func(string) string) kind {
	re := regexp.MustCompile(pattern)
	return kind{name: name, normalize: func(s string) (string, error) {
		if !re.MatchString(s) {
			return "", errors.New(complaint)
		}
		return spell(s), nil
	}}
}

func oneOf(values ...string) kind {
	name := strings.Join(values, ", ")
	return kind{name: name, normalize: func(s string) (string, error) {
		if s = strings.ToUpper(s); !slices.Contains(values, s) {
			return "", fmt.Errorf("is not one of %s", name)
		}
		return s, nil
	}}
}

func listOf(item kind) kind {
	k := item
	k.name, k.list = item.name+" list", true
	k.normalize = func(s string) (string, error) {
		if strings.ContainsAny(s, ";，") {
			return "", errors.New("is not separated by plain commas")
		}
		// A comma at the end is harmless. An empty entry anywhere else would
		// pair the entries after it with the wrong ones of a sibling list.
		items := strings.Split(strings.TrimSuffix(s, ","), ",")
		for i := range items {
			entry := trim(items[i])
			if entry == "" {
				return "", errors.New("has an empty entry")
			}
			var err error
			if items[i], err = item.normalize(entry); err != nil {
				if len(items) > 1 {
					err = fmt.Errorf("has an entry (number %d) that %w", i+1, err)
				}
				return "", err
			}
		}
		return strings.Join(items, ","), nil
	}
	return k
}

// splitList and the to* functions read values that a kind has normalized, and
// that therefore cannot be malformed. An unset value gives the zero value.
func splitList(s string) []string {
	if s == "" {
		return nil
	}
	return strings.Split(s, ",")
}

func toInt(s string) int64 {
	n, _ := strconv.ParseInt(s, 10, 64)
	return n
}

func toFloat(s string) float64 {
	f, _ := strconv.ParseFloat(s, 64)
	return f
}

func toSize(s string) int64 {
	n, _ := parseSize(s)
	return n
}
