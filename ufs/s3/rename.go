package s3

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
)

func (s *store) Rename(ctx context.Context, p, newPath string, options ufs.RenameOptions) error {
	from, fromErr := s.key(p)
	to, toErr := s.key(newPath)
	if err := errors.Join(fromErr, toErr, s.checkPath(newPath)); err != nil {
		return err
	}
	source, err := s.look(ctx, from)
	if err != nil {
		return err
	}
	target, err := s.look(ctx, to)
	forth := move{s, ctx, from, to, options.Reversioned}
	switch {
	case err != nil:
		return err
	case !source.exists() && !target.exists():
		return s.explain("rename", from, errNoEntry)
	case source.exists() && target.exists() && !options.Again:
		return s.explain("rename", from, errs.New(errs.Exists, "%s already exists", newPath))
	case source.dir:
		err = forth.tree()
	case source.exists() && !target.dir: // or else it is a file that the directory was hiding
		err = forth.objects([]object{source.object})
	}
	if err == nil {
		s.keepParent(ctx, from)
		return nil
	}
	if kind := errs.KindOf(err); kind == errs.Unavailable || kind == errs.NotLeader || !source.dir {
		return err
	}
	if undoErr := (move{s, ctx, to, from, options.Reversioned}).tree(); undoErr != nil {
		// The kind is the second one's: if that is Unavailable, there is reason to try again.
		return fmt.Errorf("%v; part of it is left at %s, since moving that back failed too: %w", err, newPath, undoErr) //nolint:errorlint // see above
	}
	return err
}

// A move takes objects from below one key to below another. Whenever it stops,
// each is whole in one place or in both, so it can be done again or undone.
type move struct {
	*store
	ctx         context.Context
	from, to    string
	reversioned func([]ufs.Reversion) error
}

func (m move) tree() error {
	return m.eachBatch(m.ctx, m.from, m.objects)
}

// objects deletes only what it has copied.
func (m move) objects(batch []object) error {
	made := make([]object, len(batch))
	group, ctx := errgroup.WithContext(m.ctx)
	group.SetLimit(m.Copies)
	for i, o := range batch {
		group.Go(func() (err error) {
			made[i], err = m.one(ctx, o)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	var changes []ufs.Reversion
	var copied []object
	for i, o := range batch {
		if made[i].key == "" {
			continue
		}
		if copied = append(copied, o); made[i].version() != o.version() && !m.isMarker(o) {
			changes = append(changes, ufs.Reversion{Path: o.key[len(m.from):], Old: o.version(), New: made[i].version()})
		}
	}
	if len(changes) > 0 && m.reversioned != nil {
		if err := m.reversioned(changes); err != nil {
			return err
		}
	}
	err := m.deleteAll(m.ctx, copied)
	if err != nil && errs.KindOf(err) != errs.Unavailable {
		m.dropTwins(slices.DeleteFunc(made, func(o object) bool { return o.key == "" }))
	}
	return err
}

// one returns no object for one that another program has deleted meanwhile.
func (m move) one(ctx context.Context, o object) (made object, err error) {
	to := m.to + o.key[len(m.from):]
	if m.isMarker(o) { // which some servers keep as a directory, and cannot copy
		_, err = m.put(ctx, to, nil, nil)
		return object{key: to}, err
	}
	switch made, err = m.copy(ctx, o, to); {
	case errors.Is(err, fs.ErrNotExist):
		return object{}, nil
	case errors.Is(err, ufs.ErrChanged): // the next attempt takes it as it is by then
		return object{}, errs.New(errs.Unavailable, "%v", err)
	}
	return made, err
}

// dropTwins takes back the copies of objects that could not be deleted, if it may.
func (m move) dropTwins(copies []object) {
	for _, o := range copies {
		original, err := m.head(m.ctx, m.from+o.key[len(m.to):])
		if err != nil || original.head != nil && m.deleteOne(m.ctx, o.key) != nil {
			return
		}
	}
}

func (s *store) isMarker(o object) bool {
	return o.length == 0 && (strings.HasSuffix(o.key, "/") || strings.HasSuffix(o.key, s.MarkerSuffix))
}
