package stores

import (
	"context"
	"io/fs"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
)

// readOnly is the last guard of a read-only mount, behind the namespace's own.
type readOnly struct{ ufs.Store }

var errReadOnly = errs.New(errs.Permission, "the mount is read-only")

func (readOnly) Mkdir(context.Context, string, ufs.Attrs) error                  { return errReadOnly }
func (readOnly) Rename(context.Context, string, string, ufs.RenameOptions) error { return errReadOnly }
func (readOnly) Remove(context.Context, string, bool) error                      { return errReadOnly }
func (readOnly) Chmod(context.Context, string, fs.FileMode) error                { return errReadOnly }
func (readOnly) Chown(context.Context, string, string, string) error             { return errReadOnly }
func (readOnly) Stage(context.Context, string) (ufs.Upload, error)               { return nil, errReadOnly }
func (readOnly) Discard(context.Context, string) error                           { return errReadOnly }

func (readOnly) Publish(context.Context, ufs.Staged, string, ufs.Attrs, bool) (ufs.Info, error) {
	return ufs.Info{}, errReadOnly
}
