package conf

import (
	"fmt"
	"regexp"
	"strings"
)

// The sources, as getConf --source prints them.
const (
	sourceDefault = "DEFAULT"
	sourceCluster = "CLUSTER_DEFAULT"
	sourceSite    = "SITE_PROPERTY"
	sourceSystem  = "SYSTEM_PROPERTY"
	sourceRuntime = "RUNTIME"
)

// An assignment is one key=value as somebody wrote it.
type assignment struct {
	name, value string
	// commented says that the value holds " #", and beforeComment what
	// precedes it. Which reading is right depends on the key's kind.
	commented     bool
	beforeComment string
	latin1        bool // the value rests on a guess at its encoding
	literal       bool // the value is final, and ${ in it means nothing

	source string
	where  string // for messages: file:line, or the variable's name
	order  int    // when it was read, so that messages follow the file
}

// assignments holds the winning assignment of each key, by folded canonical name.
type assignments map[string]*assignment

// bare returns the value without what may be a comment.
func (a *assignment) bare() string {
	if a.commented {
		return a.beforeComment
	}
	return a.value
}

// String starts every message about the assignment.
func (a *assignment) String() string {
	switch {
	case a.isStray():
		return a.where
	case a.lacksValue():
		// After a mistyped separator, the value is part of the name.
		return a.where + ": " + leadingName(a.name)
	}
	return a.where + ": " + clip(a.name)
}

// quote is the only way in which a message may show a value.
func quote(value string, hidden bool) string {
	if hidden {
		return "the value"
	}
	return fmt.Sprintf("%q", clip(maskPassword(value)))
}

// clip keeps a runaway line from filling the screen.
func clip(s string) string {
	const limit = 200
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit], "") + "..."
}

var namePrefix = regexp.MustCompile(`^[\w.-]*`)

// leadingName returns the key at the start of malformed text. What follows it
// may be a credential.
func leadingName(s string) string { return clip(namePrefix.FindString(s)) }

// isStray reports a line that is not key=value at all. It may be the second
// half of a credential that an editor wrapped, so its text is never shown.
func (a *assignment) isStray() bool {
	return a.lacksValue() && !strings.Contains(a.name, ".")
}

// lacksValue does not take the padding of base64 for a value.
func (a *assignment) lacksValue() bool { return strings.Trim(a.value, "=") == "" }
