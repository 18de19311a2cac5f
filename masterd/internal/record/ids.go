package record

// RootID is the id of the root directory, whose parent is 0 and whose name is empty.
const RootID = 1

// A content id is the cluster's epoch above a serial. File ids come from the same
// series, and a file's first content has the file's own serial.
const (
	serialBits = 40
	// maxEpoch keeps content ids positive.
	maxEpoch = 1<<(63-serialBits) - 1
)

// ContentID joins an epoch and a serial.
func ContentID(epoch, serial int64) int64 { return epoch<<serialBits | serial }

func epochOf(contentID int64) int64 { return contentID >> serialBits }

// SerialOf returns the serial of a content id.
func SerialOf(contentID int64) int64 { return contentID & (1<<serialBits - 1) }

// ContentID returns the id of the finished content, or 0. The inode may be nil.
func (p *Inode) ContentID() int64 {
	if p == nil || p.Content == nil {
		return 0
	}
	return p.Content.ID
}

// DraftID returns the id of the content being written, or 0. The inode may be nil.
func (p *Inode) DraftID() int64 {
	if p == nil || p.Draft == nil {
		return 0
	}
	return p.Draft.ID
}

// Has reports whether the inode, which may be nil, has that content or draft.
func (p *Inode) Has(contentID int64) bool {
	return contentID != 0 && (p.ContentID() == contentID || p.DraftID() == contentID)
}

// AwaitsPersist reports whether the inode, which may be nil, has finished
// content that is still to be persisted.
func (p *Inode) AwaitsPersist() bool { return p.ContentID() != 0 && p.Content.ToBePersisted }

// Persisted reports whether the under-store holds the file's finished content.
func (p *Inode) Persisted() bool { return p.ContentID() != 0 && p.Content.UfsVersion != "" }

// MountID returns the id of the mount that the inode is in, which is that of the
// mount point.
func (p *Inode) MountID() int64 { return max(p.GetMount(), RootID) }

// IsMountPoint is true of the root too.
func (p *Inode) IsMountPoint() bool { return p.MountID() == p.ID }
