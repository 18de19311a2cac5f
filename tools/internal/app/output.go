package app

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Print writes one line to standard output. Control characters in it are
// escaped, so that no name can pass for another line or drive the terminal.
func (a *App) Print(format string, args ...any) {
	_, _ = a.Out.WriteString(Plain(fmt.Sprintf(format, args...)) + "\n") // the final flush reports a failure
}

// Say is Print for a line that should not wait in the buffer.
func (a *App) Say(format string, args ...any) {
	a.Print(format, args...)
	_ = a.Out.Flush()
}

// Warn writes one line to standard error.
func (a *App) Warn(format string, args ...any) {
	_ = a.Out.Flush()
	fmt.Fprintln(os.Stderr, Plain(fmt.Sprintf(format, args...)))
}

// Fail reports an error, if there is one, and lets the command go on. It will
// exit with ExitFailure.
func (a *App) Fail(err error) {
	_ = a.Out.Flush()
	if joined, ok := err.(interface{ Unwrap() []error }); ok && strings.Contains(err.Error(), "\n") {
		for _, each := range joined.Unwrap() {
			a.Fail(each)
		}
	} else if err != nil {
		a.failed = true
		a.Warn("%v", err)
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
