package logfile

import (
	"context"
	"log/slog"
	"strings"
	"sync/atomic"

	"github.com/varvefs/varve/internal/errs"
)

// A Level overrides that of a logger, once it is set. It is safe for concurrent use.
type Level struct {
	below slog.Handler
	set   atomic.Pointer[slog.Level]
}

// Adjustable returns a logger that writes where log does.
func Adjustable(log *slog.Logger) (*slog.Logger, *Level) {
	level := &Level{below: log.Handler()}
	return slog.New(adjusted{level.below, level}), level
}

// Parse takes log4j's names too.
func Parse(name string) (level slog.Level, err error) {
	switch name = strings.ToUpper(name); name {
	case "ALL", "TRACE":
		return slog.LevelDebug, nil
	case "FATAL", "OFF":
		return slog.LevelError, nil
	case "DEBUG", "INFO", "WARN", "ERROR":
		return level, level.UnmarshalText([]byte(name))
	}
	return 0, errs.New(errs.Invalid, "%.40q is not a level; there are DEBUG, INFO, WARN and ERROR", name)
}

// Set changes the level.
func (l *Level) Set(level slog.Level) { l.set.Store(&level) }

func (l *Level) enabled(ctx context.Context, level slog.Level) bool {
	if set := l.set.Load(); set != nil {
		return level >= *set
	}
	return l.below.Enabled(ctx, level)
}

// String names the least that is logged.
func (l *Level) String() string {
	for _, level := range []slog.Level{slog.LevelDebug, slog.LevelInfo, slog.LevelWarn} {
		if l.enabled(context.Background(), level) {
			return level.String()
		}
	}
	return slog.LevelError.String()
}

type adjusted struct {
	slog.Handler
	level *Level
}

func (a adjusted) Enabled(ctx context.Context, level slog.Level) bool {
	return a.level.enabled(ctx, level)
}

func (a adjusted) WithAttrs(attrs []slog.Attr) slog.Handler {
	return adjusted{a.Handler.WithAttrs(attrs), a.level}
}

func (a adjusted) WithGroup(name string) slog.Handler {
	return adjusted{a.Handler.WithGroup(name), a.level}
}
