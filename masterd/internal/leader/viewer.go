package leader

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/masterd/internal/access"
	"github.com/varvefs/varve/masterd/internal/audit"
	"github.com/varvefs/varve/masterd/internal/namespace"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/risk"
	"github.com/varvefs/varve/thrift/api"
)

// A Viewer is somebody at the pages, who sees of files what a user of that name could.
type Viewer struct {
	// Name is empty for one of whom nothing is known.
	Name, Address string
}

func (t *term) viewer(v Viewer) namespace.Caller {
	caller := namespace.Caller{User: t.policy.Anybody()}
	if caller.Load = loadTypes[t.Defaults.LoadType]; v.Name != "" {
		caller.User = t.policy.User(v.Name)
	}
	return caller
}

// A Browsed is a path, with a page of its entries or of its blocks' copies.
type Browsed struct {
	Info    *api.FileInfo
	Entries []*api.FileInfo
	More    bool
	// Locations is nil unless the viewer may read the file.
	Locations *api.Locations
}

// Browse starts a directory after a name, and a file at a block.
func (s *Service) Browse(ctx context.Context, v Viewer, path string, page namespace.ListOptions, firstBlock int32) (*Browsed, error) {
	began := time.Now()
	browsed, err := within(s, func(t *term) (*Browsed, error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(t.ctx, cancel)()
		caller := t.viewer(v)
		entry, err := t.names.Stat(ctx, caller, path)
		if err != nil {
			return nil, err
		}
		b := &Browsed{Info: t.fileInfo(entry)}
		var entries []namespace.Entry
		if entry.Directory {
			entries, b.More, err = t.names.List(ctx, caller, path, page)
		} else if caller.May(access.Read, entry.Inode) == nil {
			b.Locations = t.locations(entry.ContentID(), firstBlock)
		}
		for _, entry := range entries {
			b.Entries = append(b.Entries, t.fileInfo(entry))
		}
		return b, err
	})
	if s.Audit != nil && errs.KindOf(err) != errs.NotLeader {
		s.Audit.Record(audit.Event{User: v.Name, Login: v.Name, Proof: s.proof(), Peer: v.Address, Call: "browse", Path: path, Err: err, Took: time.Since(began)})
	}
	return browsed, err
}

// Work is what is under way or has gone wrong, as far as a viewer may see the files.
type Work struct {
	// Risks may be nil, as in Status.
	Risks                        *risk.Survey
	Lost, Failing, Pending, Held []*api.FileInfo
	Loads                        []record.Load
}

// Work names the oldest few files of each kind.
func (s *Service) Work(v Viewer) (*Work, error) {
	return within(s, func(t *term) (_ *Work, err error) {
		user := t.viewer(v).User
		w := &Work{Loads: t.loads.Of(user)}
		if w.Risks, err = t.risks.Latest(); w.Risks == nil || err != nil {
			return w, err
		}
		visible := func(tally risk.Tally) (files []*api.FileInfo) {
			for _, id := range tally.First {
				if entry, ok := t.listable(user, id); ok {
					files = append(files, t.fileInfo(entry))
				}
			}
			return files
		}
		w.Lost, w.Failing, w.Pending, w.Held = visible(w.Risks.Lost), visible(w.Risks.Failing), visible(w.Risks.Pending), visible(w.Risks.Held)
		return w, nil
	})
}

// listable finds an entry if the user could come upon it by listing each directory on the way.
func (t *term) listable(user *access.User, id int64) (entry namespace.Entry, ok bool) {
	path, err := t.State.PathOf(id)
	if err != nil || path == "" {
		return entry, false
	}
	trail, err := t.State.Walk(path)
	if err != nil || trail.Found() == nil || trail.Found().ID != id {
		return entry, false
	}
	hidden := slices.ContainsFunc(trail.Ancestors(), func(dir *record.Inode) bool { return user.May(access.Read|access.Search, dir) != nil })
	return namespace.Entry{Inode: trail.Found(), Path: path, TimeMs: trail.Found().ModifiedMs}, !hidden
}

// MountsFor returns those that a viewer could come upon, in order of path.
func (s *Service) MountsFor(v Viewer) ([]*api.MountInfo, error) {
	all, err := within(s, func(t *term) (*api.ListMountsResponse, error) {
		response, user := new(api.ListMountsResponse), t.viewer(v).User
		for mount, err := range t.Mounts.All(0) {
			if err != nil {
				return nil, err
			}
			if entry, ok := t.listable(user, mount.ID); ok {
				response.Mounts = append(response.Mounts, mountInfo(mount, entry.Path))
			}
		}
		return response, nil
	})
	if err != nil {
		return nil, err
	}
	return slices.SortedFunc(slices.Values(all.Mounts), func(a, b *api.MountInfo) int { return cmp.Compare(a.Path, b.Path) }), nil
}
