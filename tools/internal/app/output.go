package app

import (
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Print writes one line to standard output. Control characters in it are
// escaped, so that no name can pass for another line or drive the terminal.
func (a *App) Print(format string, args ...any) { a.line(Plain(fmt.Sprintf(format, args...)), false) }

// Say is Print for a line that should not wait in the buffer.
func (a *App) Say(format string, args ...any) { a.line(Plain(fmt.Sprintf(format, args...)), true) }

// Indent is Print for a line that starts with a tab.
func (a *App) Indent(format string, args ...any) {
	a.line("\t"+Plain(fmt.Sprintf(format, args...)), false)
}

// Columns is Print for values that tabs keep apart.
func (a *App) Columns(values ...string) {
	for i, value := range values {
		values[i] = Plain(value)
	}
	a.line(strings.Join(values, "\t"), false)
}

// JSON prints a value on one line.
func (a *App) JSON(value any) {
	text, err := json.Marshal(value)
	if a.Fail(err); err != nil {
		return
	}
	var plain strings.Builder
	for _, r := range string(text) {
		if unicode.IsControl(r) { // JSON lets some through
			fmt.Fprintf(&plain, `\u%04x`, r)
		} else {
			plain.WriteRune(r)
		}
	}
	a.line(plain.String(), false)
}

// line leaves a failure for the final flush to report.
func (a *App) line(text string, now bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.meter.erase()
	if _, _ = a.Out.WriteString(text + "\n"); now || a.meter != nil {
		_ = a.Out.Flush()
	}
}

// Warn writes one line to standard error.
func (a *App) Warn(format string, args ...any) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.meter.erase()
	_ = a.Out.Flush()
	fmt.Fprintln(os.Stderr, Plain(fmt.Sprintf(format, args...)))
}

// Fail reports an error, if there is one, and lets the command go on. It will
// exit with ExitFailure.
func (a *App) Fail(err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok && strings.Contains(err.Error(), "\n") {
		for _, each := range joined.Unwrap() {
			a.Fail(each)
		}
	} else if err != nil {
		a.Warn("%v", err)
		a.mu.Lock()
		defer a.mu.Unlock()
		a.failed = true
	}
}

// Plain escapes control characters as Go does.
func Plain(text string) string {
	if !strings.ContainsFunc(text, unicode.IsControl) {
		return text
	}
	var plain strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			plain.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			plain.WriteRune(r)
		}
	}
	return plain.String()
}

// Timestamp formats a time as Alluxio's shell does, in the local zone.
func Timestamp(t time.Time) string {
	return fmt.Sprintf("%s:%03d", t.Format("01-02-2006 15:04:05"), t.Nanosecond()/1e6)
}
