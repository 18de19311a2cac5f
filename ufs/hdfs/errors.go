package hdfs

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"syscall"

	gohdfs "github.com/colinmarc/hdfs/v2"

	"github.com/varvefs/varve/internal/errs"
)

// exceptions has the kinds of a namenode's answers, by the name of the Java class.
var exceptions = map[string]errs.Kind{
	"StandbyException":                   errs.Unavailable,
	"RetriableException":                 errs.Unavailable,
	"ObserverRetryOnActiveException":     errs.Unavailable,
	"SafeModeException":                  errs.Unavailable,
	"NotReplicatedYetException":          errs.Unavailable,
	"FileNotFoundException":              errs.NotFound,
	"AccessControlException":             errs.Permission,
	"SnapshotAccessControlException":     errs.Permission,
	"AuthorizationException":             errs.Permission,
	"ParentNotDirectoryException":        errs.NotDir,
	"NSQuotaExceededException":           errs.Full,
	"DSQuotaExceededException":           errs.Full,
	"InvalidPathException":               errs.Invalid,
	"PathComponentTooLongException":      errs.Invalid,
	"MaxDirectoryItemsExceededException": errs.Full,
}

// kindOf takes whatever is not an answer for trouble on the way.
func kindOf(err error) errs.Kind {
	if own, ok := errors.AsType[*errs.Error](err); ok {
		return own.Kind
	}
	var remote gohdfs.Error
	switch {
	case errors.As(err, &remote):
		if kind, ok := exceptions[strings.TrimPrefix(path.Ext(strings.ReplaceAll(remote.Exception(), "$", ".")), ".")]; ok {
			return kind
		}
		return errs.Internal
	case errors.Is(err, syscall.ENOTEMPTY):
		return errs.NotEmpty
	case errors.As(err, new(syscall.Errno)): // this machine's, and not HDFS's
		return errs.Unavailable
	case errors.Is(err, fs.ErrNotExist):
		return errs.NotFound
	case errors.Is(err, fs.ErrPermission):
		return errs.Permission
	case errors.Is(err, fs.ErrExist):
		return errs.Exists
	case errors.Is(err, fs.ErrInvalid):
		return errs.Invalid
	default:
		return errs.Unavailable
	}
}

// explain gives an error its kind and the path in HDFS, and drops Java's stack.
func (s *store) explain(op, name string, err error) error {
	if err == nil {
		return nil
	}
	kind := kindOf(err)
	var remote gohdfs.Error
	if failure, ok := err.(*fs.PathError); ok { //nolint:errorlint // only the outermost repeats the path
		err = failure.Err
	}
	switch {
	case errors.As(err, &remote):
		line, _, _ := strings.Cut(remote.Message(), "\n")
		err = fmt.Errorf("%s (%s)", line, remote.Exception())
	case kind == errs.Permission && s.login == nil:
		err = fmt.Errorf("%w, as the HDFS user %s without Kerberos", err, s.client.User)
	case kind == errs.Unavailable:
		err = errors.New(err.Error()) // which may wrap an EOF, and must not pass for one
	}
	return &errs.Error{Op: "under-store: " + op, Path: "hdfs://" + s.authority + name, Kind: kind, Err: err}
}
