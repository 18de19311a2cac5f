package pages

import (
	"cmp"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"time"

	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

const pageSize = 100

type file struct {
	Path      string    `json:"path"`
	Directory bool      `json:"directory"`
	Complete  bool      `json:"complete"`
	Length    int64     `json:"length"`
	Cached    int64     `json:"cachedBytes"`
	Owner     string    `json:"owner"`
	Group     string    `json:"group"`
	Mode      string    `json:"mode"`
	Modified  time.Time `json:"modified"`

	Persistence string `json:"persistence"`
	// Reason is why it has not been persisted.
	Reason    string    `json:"reason,omitempty"`
	Pinned    bool      `json:"pinned"`
	Expires   time.Time `json:"expires,omitzero"`
	TTLAction string    `json:"ttlAction,omitempty"`
}

func fileOf(info *api.FileInfo) file {
	f := file{
		Path: info.Path, Directory: info.Directory, Complete: info.Completed, Cached: info.CachedBytes, Owner: info.Owner, Group: info.Group,
		Mode: fs.FileMode(info.Mode).Perm().String()[1:], Modified: time.UnixMilli(info.ModifiedMs), Persistence: info.Persistence.String(),
		Reason: cmp.Or(info.GetPersistError(), info.GetPersistHeld()), Pinned: info.Replication != nil && info.Replication.Minimum > 0,
	}
	if !f.Directory {
		f.Length = info.Length
	}
	if info.Lifetime != nil {
		f.Expires, f.TTLAction = time.UnixMilli(info.GetExpiresMs()), info.Lifetime.Action.String()
	}
	return f
}

func filesOf(infos []*api.FileInfo) []file {
	files := make([]file, len(infos))
	for i, info := range infos {
		files[i] = fileOf(info)
	}
	return files
}

// Name is the last part of the path.
func (f file) Name() string { return path.Base(f.Path) }

// Trail has the directories on the way, but for the root, and then the file itself.
func (f file) Trail() (trail []file) {
	for at := f.Path; at != "/"; at = path.Dir(at) {
		trail = append(trail, file{Path: at})
	}
	slices.Reverse(trail)
	return trail
}

type browsed struct {
	file
	Viewer  string  `json:"viewer"`
	Entries []file  `json:"entries,omitzero"`
	Blocks  []block `json:"blocks,omitzero"`
	// Next is the "after" of the next page, if there is one.
	Next string `json:"next,omitempty"`
}

type block struct {
	Index  int32     `json:"index"`
	Length int64     `json:"length"`
	Copies []replica `json:"copies"`
}

type replica struct {
	Worker string `json:"worker"`
	Tier   string `json:"tier"`
}

func (s site) files(v *web.Visit) (any, error) {
	name, err := vpath.Clean(cmp.Or(v.FormValue("path"), "/"))
	if err != nil {
		return nil, err
	}
	after, first, viewer := v.FormValue("after"), int32(0), s.viewer(v)
	if index, err := strconv.ParseUint(after, 10, 30); err == nil {
		first = int32(index) + 1
	}
	found, err := s.Browse(v.Context(), viewer, name, namespace.ListOptions{After: after, Limit: pageSize}, first)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	b := &browsed{file: fileOf(found.Info), Viewer: viewer.Name}
	if b.Directory {
		b.Entries = filesOf(found.Entries)
	}
	if found.More && len(b.Entries) > 0 {
		b.Next = b.Entries[len(b.Entries)-1].Name()
	}
	if found.Locations != nil {
		b.addBlocks(layout.Layout{Length: found.Info.Length, BlockSize: found.Info.BlockSize}, found.Locations, s.Workers())
	}
	return b, nil
}

func (b *browsed) addBlocks(file layout.Layout, locations *api.Locations, workers []*api.WorkerInfo) {
	addresses := map[int64]string{}
	for _, w := range workers {
		addresses[w.ID] = rpc.HostPort(w.Address)
	}
	b.Blocks = []block{}
	for index := locations.First; file.BlockLength(index) > 0; index++ {
		if len(b.Blocks) == pageSize || index == locations.Limit {
			b.Next = fmt.Sprint(index - 1)
			return
		}
		next := block{Index: index, Length: file.BlockLength(index), Copies: []replica{}}
		for _, r := range locations.Replicas {
			if r.Index == index {
				next.Copies = append(next.Copies, replica{addresses[r.WorkerID], r.Tier})
			}
		}
		b.Blocks = append(b.Blocks, next)
	}
}
