package shell

import (
	"fmt"
	"time"

	"github.com/varvefs/varve/sdk"
)

// An entry is a file or a directory in JSON.
type entry struct {
	Path        string          `json:"path"`
	ID          int64           `json:"id"`
	Directory   bool            `json:"directory"`
	Size        int64           `json:"size"`
	Owner       string          `json:"owner"`
	Group       string          `json:"group"`
	Mode        string          `json:"mode"`
	Created     time.Time       `json:"created"`
	Modified    time.Time       `json:"modified"`
	Complete    bool            `json:"complete"`
	Persistence sdk.Persistence `json:"persistence"`
	CachedBytes int64           `json:"cachedBytes"`
	MemoryBytes int64           `json:"memoryBytes"`
	Pinned      bool            `json:"pinned"`
	MinCopies   int             `json:"replicationMin"`
	MaxCopies   int             `json:"replicationMax"`
	Media       []string        `json:"media,omitempty"`
	Expires     time.Time       `json:"expires,omitzero"`
	TTLAction   sdk.TTLAction   `json:"ttlAction,omitempty"`
	Troubles    []string        `json:"troubles,omitempty"`
}

func entryOf(info *sdk.FileInfo) entry {
	e := entry{
		Path: info.Path, ID: info.ID, Directory: info.IsDir(), Size: info.Size(), Owner: info.Owner, Group: info.Group,
		Mode: fmt.Sprintf("%04o", info.Mode().Perm()), Created: info.Created, Modified: info.ModTime(), Complete: info.Complete,
		Persistence: info.Persistence, CachedBytes: info.CachedBytes, MemoryBytes: info.MemoryBytes,
		Pinned: info.Replication.Min > 0, MinCopies: info.Replication.Min, MaxCopies: info.Replication.Max, Media: info.Replication.Media,
		Troubles: troublesOf(info),
	}
	if info.TTL >= 0 {
		e.Expires, e.TTLAction = info.Expires, info.TTLAction
	}
	return e
}

// troublesOf says what the master has not been able to do for an entry.
func troublesOf(info *sdk.FileInfo) (troubles []string) {
	for _, t := range [][2]string{
		{"It is not being persisted yet: ", info.PersistHeld},
		{"The last attempt to persist it failed, and will be repeated: ", info.PersistError},
		{"Its copies are not as they should be: ", info.ReplicationError},
		{"Its TTL is over, and the action will be tried again: ", info.TTLError},
	} {
		if t[1] != "" {
			troubles = append(troubles, t[0]+t[1])
		}
	}
	return troubles
}
