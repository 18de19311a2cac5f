package s3

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"unicode"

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
	forth := move{store: s, ctx: ctx, from: from, to: to, reversioned: options.Reversioned, wary: target.exists()}
	switch {
	case err != nil:
		return err
	case !source.exists() && !target.exists():
		return s.explain("rename", from, errNoEntry)
	case source.exists() && target.exists() && !options.Again:
		return s.explain("rename", from, errs.New(errs.Exists, "%s already exists", newPath))
	case source.dir && target.head != nil:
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
	back := move{store: s, ctx: ctx, from: to, to: from, reversioned: options.Reversioned, wary: true, undoing: true}
	if undoErr := back.tree(); undoErr != nil {
		if _, lookErr := s.look(ctx, to); errors.Is(lookErr, fs.ErrPermission) { // the keys were good a moment ago, and new ones will finish it
			undoErr = errs.New(errs.Unavailable, "%v", undoErr)
		}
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
	// wary says that there may be objects at the new keys. One with the same bytes counts
	// as the copy. Any other is an error, or while undoing leaves both where they are.
	wary, undoing bool
}

func (m move) tree() error {
	return m.eachBatch(m.ctx, m.from, m.objects)
}

// objects deletes only the versions that it has copied.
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
		m.dropTwins(made, err)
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
	m.dropTwins(made, err)
	return err
}

// one returns no object for one that another program has deleted meanwhile.
func (m move) one(ctx context.Context, o object) (made object, err error) {
	to := m.to + o.key[len(m.from):]
	if m.isMarker(o) { // which some servers keep as a directory, and cannot copy
		_, err = m.put(ctx, to, nil, nil)
		return object{key: to}, err
	}
	if m.wary {
		if made, taken, err := m.twinOf(ctx, o, to); taken || err != nil {
			return made, err
		}
	}
	switch made, err = m.copy(ctx, o, to); {
	case errors.Is(err, fs.ErrNotExist) && strings.ContainsRune(o.key, unicode.ReplacementChar):
		return object{}, m.explain("rename", o.key, errs.New(errs.Invalid, "the server lists this key with another character than it has, so it cannot be copied"))
	case errors.Is(err, fs.ErrNotExist):
		return object{}, nil
	case errors.Is(err, ufs.ErrChanged): // the next attempt takes it as it is by then
		return object{}, errs.New(errs.Unavailable, "%v", err)
	}
	return made, err
}

// twinOf reports whether a key is taken, and returns its object if that is a copy of o.
func (m move) twinOf(ctx context.Context, o object, key string) (_ object, taken bool, _ error) {
	found, err := m.head(ctx, key)
	if err != nil || found.head == nil {
		return object{}, false, err
	}
	same := found.length == o.length
	if same && (found.version() != o.version() || ifMatch(o.version()) == nil) { // a copy need not keep the ETag
		var sums [2][]byte
		for i, each := range []object{o, found.object} {
			if sums[i], err = m.digest(ctx, each); err != nil {
				return object{}, true, err
			}
		}
		same = bytes.Equal(sums[0], sums[1])
	}
	switch {
	case same:
		return found.object, true, nil
	case m.undoing:
		return object{}, true, nil
	default:
		return object{}, true, m.explain("rename", o.key, errs.New(errs.Exists, "another program has written this object or %s meanwhile; both are kept", key))
	}
}

func (s *store) digest(ctx context.Context, o object) ([]byte, error) {
	from, err := s.readKey(ctx, o.key, o.version(), 0, o.length)
	if err != nil {
		return nil, err
	}
	defer from.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, from)
	return hash.Sum(nil), err
}

// dropTwins takes back the copies of objects that have stayed, after a final error.
func (m move) dropTwins(copies []object, cause error) {
	if cause == nil || errs.KindOf(cause) == errs.Unavailable || m.undoing {
		return
	}
	for _, o := range copies {
		if o.key == "" {
			continue
		}
		original, err := m.head(m.ctx, m.from+o.key[len(m.to):])
		if err != nil || original.head != nil && m.deleteIf(m.ctx, o) != nil {
			return
		}
	}
}

func (s *store) isMarker(o object) bool {
	return o.length == 0 && (strings.HasSuffix(o.key, "/") || strings.HasSuffix(o.key, s.MarkerSuffix))
}
