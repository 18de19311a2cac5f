package namespace

import (
	"cmp"
	"context"
	"errors"
	"math"
	"strings"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// never is the time of a persist that waits to be asked for.
const never = math.MaxInt64

// persistTime returns when a wait that starts now is over, or nil for at once.
func persistTime(wait int64) *int64 {
	switch {
	case wait == 0:
		return nil
	case wait < 0 || wait > never-now():
		return new(int64(never))
	default:
		return new(now() + wait)
	}
}

// HeldBack says why a file that awaits a persist is not to have it yet, or returns "".
func (n *Namespace) HeldBack(file *record.Inode) string {
	if due := file.Content.GetPersistAfterMs(); due == never {
		return "it waits for fs persist, or a rename with alluxio.user.file.persist.on.rename"
	} else if due > now() {
		return "it waits until " + time.UnixMilli(due).Format(time.RFC3339)
	}
	if why := n.Doubt(file.Content.ID); why != "" {
		return why
	}
	return n.barred(file)
}

// barred is the part of HeldBack that no waiting mends.
func (n *Namespace) barred(file *record.Inode) string {
	if mount, err := n.Mounts.Get(file.MountID()); err == nil && mount.ReadOnly {
		return "its mount is read-only"
	}
	if len(n.PersistBlacklist) == 0 {
		return ""
	}
	path, _ := n.State.PathOf(file.ID) // the publish has to find the path too, and will say what is wrong
	for _, part := range n.PersistBlacklist {
		if strings.Contains(path, part) {
			return "it waits while its path has " + part + ", which is in alluxio.master.persistence.blacklist"
		}
	}
	return ""
}

// Persist makes a directory in the under-store, or has a file persisted after a delay
// at the latest. It returns the content to wait for, or 0.
func (n *Namespace) Persist(ctx context.Context, caller Caller, path string, delayMs int64) (contentID int64, _ error) {
	// Most of a tree needs nothing, and a lock on a directory holds up all below it.
	if entry, err := n.Stat(ctx, caller, path); err != nil || entry.Persisted() || entry.Directory && entry.InUfs {
		return 0, err
	}
	err := n.alter(ctx, caller, []string{path}, func(t *txn, before *record.Inode) error {
		trail, after := t.trails[0], clone(before)
		if err := cmp.Or(Attributes{}.check(caller.User, before), t.checkWritable(trail), t.checkFitsUFS(trail)); err != nil {
			return err
		}
		switch {
		case before.Persisted(), before.Directory && before.InUfs:
			return nil
		case before.Directory:
			if err := t.persistAncestors(0); err != nil {
				return err
			}
			after.InUfs = true
			return t.commit(stepFor(record.StepKind_MKDIR, t.trails[0], after), &record.Edit{Before: before, After: after})
		case before.Content == nil:
			return errs.New(errs.Invalid, "it is still being written")
		case n.barred(before) != "":
			return errs.New(errs.Invalid, "%s", n.barred(before))
		}
		contentID, after.Content = before.Content.ID, clone(before.Content)
		after.Content.ToBePersisted, after.Content.PersistAfterMs = true, persistTime(delayMs)
		if before.AwaitsPersist() && before.Content.GetPersistAfterMs() <= after.Content.GetPersistAfterMs() {
			return nil
		}
		return t.commit(nil, &record.Edit{Before: before, After: after})
	})
	return contentID, err
}

// persistSoon has every finished file at or below a locked path persisted without
// further wait.
func (t *txn) persistSoon(top *record.Inode) error {
	change := &record.Change{Quiet: true}
	flush := func() error {
		full := change
		if change = (&record.Change{Quiet: true}); len(full.Edits) == 0 {
			return nil
		}
		return t.execute(nil, full)
	}
	var visit func(*record.Inode) error
	visit = func(inode *record.Inode) error {
		switch {
		case inode.IsMountPoint():
			return nil
		case inode.Directory:
			return t.eachChild(inode, visit)
		case inode.Content == nil || inode.Persisted() || inode.AwaitsPersist() && inode.Content.PersistAfterMs == nil:
			return nil
		}
		after := clone(inode)
		after.Content = clone(inode.Content)
		after.Content.ToBePersisted, after.Content.PersistAfterMs = true, nil
		if change.Edits = append(change.Edits, &record.Edit{Before: inode, After: after}); len(change.Edits) == PageSize {
			return flush()
		}
		return nil
	}
	return errors.Join(visit(top), flush())
}

// Publish gives a content that was to be persisted its place in the under-store,
// at the path that its file has by now. It returns NotFound if the content no
// longer awaits that.
func (n *Namespace) Publish(ctx context.Context, contentID int64, stagingID, receipt string) error {
	t, err := n.lockContent(ctx, system, contentID)
	if err != nil {
		return err
	}
	defer t.unlock()
	after := clone(t.trails[0].Found())
	if after.ContentID() != contentID || !after.AwaitsPersist() {
		return errs.NotFound
	}
	if why := n.HeldBack(after); why != "" {
		return errors.New(why)
	}
	after.Content = clone(after.Content)
	after.Content.ToBePersisted, after.Content.PersistAfterMs, after.Content.Replaces = false, nil, nil
	return t.publish(after, ufs.Staged{ID: stagingID, Receipt: receipt, Length: after.Content.Length})
}

// publish replaces a file only for an overwrite: what another program has put at
// a new path may be its only copy.
func (t *txn) publish(after *record.Inode, staged ufs.Staged) error {
	if err := t.persistAncestors(0); err != nil {
		return err
	}
	before := t.trails[0].Found()
	copies := clone(after.Copies())
	copies.Durable = 1
	after.InUfs, after.Replication = true, copies.OrNil()
	step := stepFor(record.StepKind_PUBLISH, t.trails[0], after)
	step.StagingID, step.Receipt, step.Length, step.Force = staged.ID, staged.Receipt, staged.Length, before.InUfs
	return t.commit(step, &record.Edit{Before: before, After: after})
}
