// Package audit logs who has asked for what. A Log is safe for concurrent use.
package audit

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unicode"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/logfile"
)

// An Event is a call that has been answered.
type Event struct {
	// User is who it was made as, and Login who has made it.
	User, Login, Proof, Peer string
	Call, Path, Destination  string
	Err                      error
	Took                     time.Duration
}

// A Log is a file with a line for each event, in the fields of Alluxio's.
type Log struct {
	file    io.WriteCloser
	log     *slog.Logger
	failing atomic.Bool
}

// Open opens or makes the file.
func Open(path string, rotation conf.LogSettings, log *slog.Logger) (*Log, error) {
	file, err := logfile.Open(path, rotation.MaxSize, rotation.Retained)
	if err != nil {
		return nil, fmt.Errorf("open the audit log: %w", err)
	}
	return &Log{file: file, log: log}, nil
}

// Record writes an event. A failure is logged, and fails no call.
func (l *Log) Record(e Event) {
	via := ""
	if e.Login != e.User {
		via = "\tvia=" + field(e.Login)
	}
	_, err := fmt.Fprintf(l.file, "%s\tsucceeded=%t\tallowed=%t\tugi=%s (AUTH=%s)%s\tip=/%s\tcmd=%s\tsrc=%s\tdst=%s\texecutionTimeUs=%d\n",
		time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), e.Err == nil, !errors.Is(e.Err, errs.Permission), field(e.User), e.Proof, via, e.Peer,
		e.Call, field(e.Path), field(e.Destination), e.Took.Microseconds())
	if was := l.failing.Swap(err != nil); err != nil && !was {
		l.log.Error("cannot write the audit log, so calls go unrecorded", "error", err)
	}
}

// field quotes what could pass for another field or line.
func field(text string) string {
	const longest = 4096
	switch {
	case text == "":
		return "null"
	case len(text) > longest:
		return strconv.Quote(text[:longest]) + "..."
	case text == "null" || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) || strings.ContainsRune(" \"=\ufffd", r) }):
		return strconv.Quote(text)
	}
	return text
}

// Close closes the file.
func (l *Log) Close() error { return l.file.Close() }
