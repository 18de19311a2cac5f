package namespace

import (
	"fmt"
	"strings"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/ufs"
)

// inodeFor returns a new inode for an entry of the store that p is in.
func (n *Namespace) inodeFor(p place, parent *record.Inode, name string, info ufs.Info) *record.Inode {
	inode := &record.Inode{
		ID: n.newID(), Parent: parent.ID, Name: strings.Clone(name), Directory: info.Dir, InUfs: true, Mount: parent.Mount,
		Replication: parent.Replication,
	}
	adoptAttrs(p, inode, info)
	n.adoptContent(inode, info, true)
	inode.CreatedMs = inode.ModifiedMs
	return inode
}

func adoptAttrs(p place, inode *record.Inode, info ufs.Info) {
	inode.Owner, inode.Group, inode.Mode, inode.Sticky = info.Owner, info.Group, int32(info.Mode), info.Sticky
	if inode.UfsAttrs = fingerprint(info); inode.UfsAttrs == nil {
		inode.Owner, inode.Group = p.mount.Owner, p.mount.Group
	}
	if p.mount.Shared {
		inode.Mode |= inode.Mode >> 6
	}
}

// fingerprint is nil in a store without owners. It is kept because an inode's own
// attributes may differ for good: not every store lets a file be given away.
func fingerprint(info ufs.Info) *int32 {
	if info.Owner == "" {
		return nil
	}
	return new(int32(crc.Of(fmt.Appendf(nil, "%s\x00%s\x00%o\x00%t", info.Owner, info.Group, info.Mode, info.Sticky))))
}

// adoptContent gives a file a new content id, which makes every cached block obsolete.
func (n *Namespace) adoptContent(inode *record.Inode, info ufs.Info, first bool) {
	if inode.ModifiedMs = info.Modified.UnixMilli(); info.Modified.IsZero() {
		inode.ModifiedMs = now()
	}
	if !info.Dir {
		inode.Expiry = nil // as after an overwrite
		inode.Content = &record.Content{ID: n.newContentID(inode, first), Length: info.Length, BlockSize: n.BlockSize, UfsVersion: info.Version}
	}
}

// follows reports whether the under-store has the last word on an inode. It never
// has on a file whose bytes it lacks, or that is being written.
func follows(inode *record.Inode) bool {
	return !inode.IsMountPoint() && (inode.Directory || inode.Persisted() && inode.Draft == nil)
}

func attrsDiffer(inode *record.Inode, info *ufs.Info) bool {
	seen := fingerprint(*info)
	return seen != nil && (inode.UfsAttrs == nil || *seen != *inode.UfsAttrs)
}

// outdated reports whether an inode must change to agree with the under-store.
// Either may be nil.
func outdated(inode *record.Inode, info *ufs.Info) bool {
	switch {
	case inode == nil:
		return info != nil
	case !follows(inode):
		return false
	case !inode.InUfs:
		return info != nil && info.Dir
	case info == nil || info.Dir != inode.Directory:
		return true
	default:
		return attrsDiffer(inode, info) || !info.Dir && info.Version != inode.Content.UfsVersion
	}
}

// reconcile adds to a change what makes one name agree with the under-store. The
// name must be locked. It may record changes below the name by itself.
func (n *Namespace) reconcile(change *record.Change, p place, parent *record.Inode, name string, inode *record.Inode, info *ufs.Info) error {
	if !outdated(inode, info) {
		return nil
	}
	if inode != nil && info != nil && info.Dir == inode.Directory {
		after := clone(inode)
		switch {
		case !inode.InUfs:
			after.InUfs, after.UfsAttrs = true, fingerprint(*info)
		case attrsDiffer(inode, info):
			adoptAttrs(p, after, *info)
		}
		if !info.Dir && info.Version != inode.Content.UfsVersion {
			n.adoptContent(after, *info, false)
		}
		change.Edits = append(change.Edits, &record.Edit{Before: inode, After: after})
		return nil
	}
	if inode != nil {
		if stays, err := n.prune(change, inode); err != nil || stays {
			return err
		}
	}
	if info != nil {
		change.Edits = append(change.Edits, &record.Edit{After: n.inodeFor(p, parent, name, *info)})
	}
	return nil
}

// prune takes out what the under-store no longer has, and reports whether the
// inode stays, for the sake of something that it never had.
func (n *Namespace) prune(change *record.Change, inode *record.Inode) (stays bool, err error) {
	if !inode.InUfs || inode.IsMountPoint() {
		return true, nil
	}
	if stays = !follows(inode); inode.Directory {
		if err := n.eachChild(inode, func(child *record.Inode) error {
			kept, err := n.prune(change, child)
			if stays = stays || kept; err != nil || len(change.Edits) < PageSize {
				return err
			}
			full := *change
			*change = record.Change{Quiet: true}
			return n.record(&record.Entry{Change: &full})
		}); err != nil {
			return false, err
		}
	}
	edit := &record.Edit{Before: inode}
	if stays {
		edit.After = clone(inode)
		if edit.After.InUfs = false; inode.Persisted() {
			edit.After.Content = nil // which leaves its draft
		}
		if inode.Directory {
			change.Unlisted = append(change.Unlisted, inode.ID)
		}
	}
	change.Edits = append(change.Edits, edit)
	return stays, nil
}

// eachChild reads a small page, because one is held for each level of a tree.
func (n *Namespace) eachChild(dir *record.Inode, visit func(*record.Inode) error) error {
	const pageSize = 128
	for after := ""; ; {
		children, err := n.State.Children(dir.ID, after, pageSize)
		if err != nil || len(children) == 0 {
			return err
		}
		for _, child := range children {
			if err := visit(child); err != nil {
				return err
			}
			after = child.Name
		}
	}
}
