package conf

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	// The blanks of Template Toolkit, Jinja, Helm, ERB, autoconf and of
	// examples in manuals.
	placeholderPattern = regexp.MustCompile(`\[%.*?%\]|\{\{.*?\}\}|\{%.*?%\}|<%.*?%>|<[A-Za-z_][\w .-]*>|@[A-Z_]{2,}@`)
	shellPattern       = regexp.MustCompile(`\$[A-Za-z_]\w*|\$\(.*?\)`)
)

// checkFilledIn names what a template engine or a shell was meant to replace.
// Left alone, it would pass for a relative path and become a folder.
func checkFilledIn(k kind, written string) error {
	// The errors below quote parts of the value.
	written = maskPassword(written)
	if p := placeholderPattern.FindString(written); p != "" {
		return fmt.Errorf("holds the unfilled template placeholder %s; put a real value there", clip(p))
	}
	if k.freeText {
		return nil
	}
	if v := shellPattern.FindString(written); v != "" && k.placed {
		return fmt.Errorf("holds the shell variable %s, which nothing expands here; put a real value there", clip(v))
	}
	if strings.IndexAny(written, `"'“‘„`) == 0 {
		return errors.New("starts with a quote, which would be part of the value; remove the quotes")
	}
	return nil
}
