// Package logfile keeps a log from filling its disk.
package logfile

import (
	"io"

	"gopkg.in/natefinch/lumberjack.v2"
)

// A log is set aside at this size, and so many old ones are kept.
const megabytes, kept = 100, 10

// Open appends to a file, which it makes if need be. The result is safe for concurrent use.
func Open(path string) (io.WriteCloser, error) {
	file := &lumberjack.Logger{Filename: path, MaxSize: megabytes, MaxBackups: kept}
	_, err := file.Write(nil) // which opens it
	return file, err
}
