package sdk

import (
	"io/fs"

	"github.com/varvefs/varve/internal/errs"
)

// What errors can match, beside those of package fs.
var (
	// ErrUnavailable means that no master or worker answered in time. A change
	// that fails with it may still have been made.
	ErrUnavailable error = errs.Unavailable
	// ErrFull means that there is no room for the data.
	ErrFull error = errs.Full
	// ErrLost means that no live worker has some of a file that is not persisted.
	// The file recovers if the worker returns.
	ErrLost error = errs.Lost
	// ErrChanged means that an open file was replaced. Opening it again gives
	// the new content.
	ErrChanged error = errs.Changed
	// ErrLeaseLost means that a file being written was deleted or taken over by
	// another writer, or that this client could not reach the master for too long.
	ErrLeaseLost error = errs.LeaseLost

	ErrIsDir    error = errs.IsDir
	ErrNotDir   error = errs.NotDir
	ErrNotEmpty error = errs.NotEmpty
)

// pathError passes nil through.
func pathError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}
