package namespace

import (
	"cmp"
	"context"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/record"
)

// A WriteType says where a file's bytes go. The values are the wire protocol's.
type WriteType int32

// The write types.
const (
	MustCache WriteType = iota + 1
	CacheThrough
	Through
	AsyncThrough
)

// Synchronous reports whether the file is in the under-store when it is closed.
func (w WriteType) Synchronous() bool { return w == CacheThrough || w == Through }

// CreateOptions says how to start a file.
type CreateOptions struct {
	Mode, ParentMode         int32
	BlockSize                int64
	WriteType                WriteType
	CreateParents, Overwrite bool
	// PersistWaitMs delays the persist of an AsyncThrough file, if negative for ever.
	PersistWaitMs int64
	// Copies is nil for no limits. A pin on the file or its directory adds to it.
	Copies   *record.Replication
	Lifetime *Lifetime
}

var errLeaseLost = errs.New(errs.LeaseLost, "the file was deleted, taken over by another writer, or left silent for longer than its lease")

// Create starts a draft, of a new file or beside a file's content, and returns
// the inode that has it.
func (n *Namespace) Create(ctx context.Context, caller Caller, path string, options CreateOptions) (*record.Inode, error) {
	t, err := n.begin(ctx, caller, path)
	if err != nil {
		return nil, err
	}
	defer t.unlock()
	if t.earlier != nil {
		return n.Draft(caller.User, t.earlier.ContentID)
	}
	edits, err := t.placeFile(options)
	if err != nil {
		return nil, err
	}
	own := edits[len(edits)-1]
	file := own.After
	file.Draft = &record.Draft{
		ID: n.newContentID(file, own.Before == nil), BlockSize: options.BlockSize, WriteType: int32(options.WriteType),
		Owner: caller.Name, Group: caller.GroupOr(file.Group), Mode: options.Mode,
		Expiry: options.Lifetime.expiry(caller),
	}
	if options.PersistWaitMs != 0 {
		file.Draft.PersistWaitMs = &options.PersistWaitMs
	}
	if own.Before == nil {
		file.Replication = options.Copies.Under(file.Copies()).OrNil()
	} else {
		file.Draft.Replication = options.Copies
	}
	if file.DraftCopies().Maximum == 0 {
		if options.WriteType == MustCache {
			return nil, errs.New(errs.Invalid, "a replication.max of 0 keeps the file out of the cache, and MUST_CACHE out of the under-store")
		}
		file.Draft.WriteType = int32(Through)
	}
	if file.Content == nil {
		file.Owner, file.Group, file.Mode = file.Draft.Owner, file.Draft.Group, file.Draft.Mode
	}
	err = t.commit(nil, edits...)
	n.leases.notePath(file.Draft.ID, path)
	return file, err
}

// placeFile returns edits of which the last is that of the file.
func (t *txn) placeFile(options CreateOptions) ([]*record.Edit, error) {
	trail, forUFS := t.trails[0], options.WriteType != MustCache
	before := trail.Found()
	switch {
	case before == nil:
		return t.newPath(trail, options.CreateParents, options.ParentMode, forUFS, options.Lifetime)
	case before.Directory:
		return nil, errs.New(errs.Exists, "already exists, as a directory")
	case !options.Overwrite && before.Content == nil:
		return nil, errs.New(errs.Exists, "already exists, and is being written; if its writer is dead, the name is free within %v", t.LeasePeriod*5/4)
	case !options.Overwrite:
		return nil, errs.Exists
	}
	if err := cmp.Or(t.checkWritable(trail), t.caller.May(access.Write, before)); err != nil {
		return nil, err
	}
	if err := t.caller.MayUnlink(parentOf(trail), before); err != nil {
		return nil, err
	}
	if forUFS {
		if err := t.checkFitsUFS(trail); err != nil {
			return nil, err
		}
	}
	return []*record.Edit{{Before: before, After: clone(before)}}, nil
}

// Draft returns the inode that has a draft of the user's.
func (n *Namespace) Draft(user *access.User, contentID int64) (*record.Inode, error) {
	file, err := n.State.Holder(contentID)
	if err != nil {
		return nil, err
	}
	return file, checkDraft(user, file, contentID)
}

func checkDraft(user *access.User, file *record.Inode, contentID int64) error {
	switch {
	case file.DraftID() != contentID || contentID == 0:
		return errLeaseLost
	case !user.Acts(file.Draft.Owner):
		return errs.New(errs.Permission, "permission denied: the file is being written by %s", file.Draft.Owner)
	}
	return nil
}
