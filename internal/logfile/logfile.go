// Package logfile keeps a log from filling its disk, and lets its level change.
package logfile

import (
	"io"

	"gopkg.in/natefinch/lumberjack.v2"
)

// Open appends to a file, which it makes if need be. At a size the file is set aside, and
// so many of those are kept. The result is safe for concurrent use.
func Open(path string, size int64, kept int) (io.WriteCloser, error) {
	file := &lumberjack.Logger{Filename: path, MaxSize: int(max(1, size>>20)), MaxBackups: kept}
	_, err := file.Write(nil) // which opens it
	return file, err
}
