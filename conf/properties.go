package conf

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/magiconair/properties"
)

var (
	commentStart = regexp.MustCompile(`[\s\pZ]#`)
	// The last alternative steps over other escapes, so that \\u is not taken
	// for the start of a pair.
	surrogatePair = regexp.MustCompile(`(?i:\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2}))|\\.`)
)

// parseProperties reads a file in Java's properties syntax. The library gets
// one logical line at a time, because it reports neither line numbers nor
// duplicates and stops at the first mistake.
func parseProperties(file string, data []byte) (found []*assignment, problems []error) {
	lines, latin1, err := decodeLines(data)
	if err != nil {
		return nil, []error{fmt.Errorf("%s %w", file, err)}
	}
	for next := 0; next < len(lines); {
		where := fmt.Sprintf("%s:%d", file, next+1)
		line, used := logicalLine(lines[next:])
		next += used
		if line == "" {
			continue
		}
		a, err := parseAssignment(line)
		if err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", where, err))
			continue
		}
		a.where = where
		a.latin1 = slices.Contains(latin1[next-used:next], true) &&
			strings.ContainsFunc(a.bare(), func(r rune) bool { return r > unicode.MaxASCII })
		found = append(found, a)
	}
	return found, problems
}

// logicalLine joins the first line with those that continue it. It returns ""
// for a comment.
func logicalLine(lines []string) (line string, used int) {
	var joined strings.Builder
	for used < len(lines) {
		part := trim(lines[used])
		used++
		if joined.Len() == 0 && strings.IndexAny(part, "#!") == 0 {
			break
		}
		if backslashes := len(part) - len(strings.TrimRight(part, `\`)); backslashes%2 == 0 {
			joined.WriteString(part)
			break
		}
		joined.WriteString(part[:len(part)-1])
	}
	return joined.String(), used
}

func parseAssignment(line string) (*assignment, error) {
	// The library leaks its lexer's goroutine on such a line.
	if line[0] == '=' || line[0] == ':' {
		return nil, errors.New("the line has a value but no key")
	}
	name, value, err := unescape(line)
	if err != nil {
		return nil, err
	}
	a := &assignment{name: name, value: value}
	// Looking before escapes are undone lets \# stand for a # in the value.
	if at := commentStart.FindStringIndex(line); at != nil {
		before, _ := logicalLine([]string{line[:at[0]]})
		_, a.beforeComment, err = unescape(before)
		a.commented = true
	}
	return a, err
}

func unescape(line string) (name, value string, err error) {
	loader := properties.Loader{Encoding: properties.UTF8, DisableExpansion: true}
	p, err := loader.LoadBytes([]byte(joinSurrogates(line)))
	if err != nil || p.Len() != 1 {
		// The library's message may quote the line, and so a credential.
		return "", "", fmt.Errorf(`%s: \u needs four hex digits after it (write \\ for a backslash)`, leadingName(line))
	}
	name = p.Keys()[0]
	value, _ = p.Get(name)
	return trim(name), trim(value), nil
}

// joinSurrogates decodes pairs such as \ud83d\ude00, each half of which the
// library would turn into U+FFFD.
func joinSurrogates(line string) string {
	return surrogatePair.ReplaceAllStringFunc(line, func(escape string) string {
		if len(escape) != len(`\ud83d\ude00`) {
			return escape
		}
		// The pattern has checked the digits.
		high, _ := strconv.ParseUint(escape[2:6], 16, 16)
		low, _ := strconv.ParseUint(escape[8:], 16, 16)
		return string(utf16.DecodeRune(rune(high), rune(low)))
	})
}
