// Package errs is the one error type of every layer: an operation, a path, a
// kind and a cause. The kind decides what a caller does next, and it is the
// part that crosses the wire.
package errs

import (
	"errors"
	"fmt"
	"io/fs"
)

// A Kind classifies an error. It is an error itself, to be the target of
// errors.Is. The values are those of ErrorKind in the IDL, which explains them.
type Kind int32

// The kinds.
const (
	Internal Kind = iota + 1
	Invalid
	NotFound
	Exists
	Permission
	NotDir
	IsDir
	NotEmpty
	Unsupported
	Unavailable
	NotLeader
	Full
	Corrupt
	Changed
	GrantExpired
	LeaseLost
	BlockMissing
	Lost
	Pending
)

var kindText = map[Kind]string{
	Internal:     "internal error",
	Invalid:      "invalid argument",
	NotFound:     "does not exist",
	Exists:       "already exists",
	Permission:   "permission denied",
	NotDir:       "not a directory",
	IsDir:        "is a directory",
	NotEmpty:     "directory not empty",
	Unsupported:  "not supported",
	Unavailable:  "unavailable",
	NotLeader:    "this master is not the leader",
	Full:         "no space left",
	Corrupt:      "checksum mismatch",
	Changed:      "the file has changed",
	GrantExpired: "the grant has expired",
	LeaseLost:    "the writer no longer holds the file",
	BlockMissing: "the block is not here",
	Lost:         "data is lost",
	Pending:      "not finished yet",
}

func (k Kind) Error() string {
	if text, ok := kindText[k]; ok {
		return text
	}
	return fmt.Sprintf("error of unknown kind %d", int32(k))
}

// Is makes a kind match the standard library's error of the same meaning.
func (k Kind) Is(target error) bool {
	switch k {
	case NotFound:
		return target == fs.ErrNotExist
	case Exists:
		return target == fs.ErrExist
	case Permission:
		return target == fs.ErrPermission
	case Invalid:
		return target == fs.ErrInvalid
	case Unsupported:
		return target == errors.ErrUnsupported
	default:
		return false
	}
}

// Error is an error with a kind. Op and Path may be empty.
type Error struct {
	Op   string
	Path string
	Kind Kind
	Err  error
}

func (e *Error) Error() string {
	switch {
	case e.Op == "":
		return e.Err.Error()
	case e.Path == "":
		return e.Op + ": " + e.Err.Error()
	default:
		return e.Op + " " + e.Path + ": " + e.Err.Error()
	}
}

func (e *Error) Unwrap() error { return e.Err }

// Is matches the kind, and what the kind matches.
func (e *Error) Is(target error) bool { return target == error(e.Kind) || e.Kind.Is(target) }

// New returns an error of the given kind, formatted as by fmt.Errorf.
func New(kind Kind, format string, args ...any) error {
	return &Error{Kind: kind, Err: fmt.Errorf(format, args...)}
}

// KindOf returns the outermost kind in err: Internal if it has none, 0 for nil.
func KindOf(err error) Kind {
	if err == nil {
		return 0
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Kind
	}
	if kind, ok := errors.AsType[Kind](err); ok {
		return kind
	}
	return Internal
}
