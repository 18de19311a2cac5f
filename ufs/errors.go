package ufs

import "github.com/varvefs/varve/internal/errs"

// What a store's errors can match, beside the errors of package fs.
var (
	// ErrChanged means that a file is no longer of the version being read.
	ErrChanged error = errs.Changed
	// ErrUnavailable means that the store cannot be reached for now, and that a
	// change may or may not have been made.
	ErrUnavailable error = errs.Unavailable
	// ErrNotEmpty means that a directory to be removed has entries.
	ErrNotEmpty error = errs.NotEmpty
)
