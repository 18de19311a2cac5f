package state

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2"

	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/masterd/internal/record"
)

// A Trail is what there is of a path: the root, and each inode after it.
type Trail struct {
	Path   string
	Inodes []*record.Inode
	// Missing is the first prefix of Path that has no inode, or empty.
	Missing string
}

// Last returns the deepest inode that exists.
func (t Trail) Last() *record.Inode { return t.Inodes[len(t.Inodes)-1] }

// Found returns the inode at the path, or nil.
func (t Trail) Found() *record.Inode {
	if t.Missing != "" {
		return nil
	}
	return t.Last()
}

// Ancestors returns the inodes that exist above the path.
func (t Trail) Ancestors() []*record.Inode {
	if t.Missing != "" {
		return t.Inodes
	}
	return t.Inodes[:len(t.Inodes)-1]
}

// Walk follows a clean path as far as it goes.
func (s *State) Walk(path string) (Trail, error) {
	s.structure.RLock()
	defer s.structure.RUnlock()
	return s.walk(path)
}

func (s *State) walk(path string) (Trail, error) {
	root, err := s.cachedChild(0, "")
	if root == nil {
		return Trail{}, errors.Join(errors.New("cannot find the root directory"), err)
	}
	trail := Trail{Path: path, Inodes: append(make([]*record.Inode, 0, 6), root)}
	for prefix, name := range vpath.Steps(path) {
		var next *record.Inode
		if last := trail.Last(); last.Directory {
			if next, err = s.cachedChild(last.ID, name); err != nil {
				return Trail{}, err
			}
		}
		if next == nil {
			trail.Missing = prefix
			break
		}
		trail.Inodes = append(trail.Inodes, next)
	}
	return trail, nil
}

func (s *State) cachedChild(parent int64, name string) (*record.Inode, error) {
	if dir := s.dirs.named(parent, name); dir != nil {
		return dir, nil
	}
	inode, err := s.Child(parent, name)
	s.dirs.keep(inode)
	return inode, err
}

// Child returns the inode of that name in a directory, or nil.
func (s *State) Child(parent int64, name string) (*record.Inode, error) {
	return getNew[record.Inode](s.db, entryKey(parent, name))
}

// DirState returns a directory's books.
func (s *State) DirState(id int64) (dir record.DirState, err error) {
	_, err = get(s.db, idKey(dirPrefix, id), &dir)
	return dir, err
}

// Mount returns a mount other than the root's, or nil.
func (s *State) Mount(id int64) (*record.Mount, error) {
	return getNew[record.Mount](s.db, idKey(mountPrefix, id))
}

// PathOf returns where an inode is, or "" if it or a directory above it has
// been deleted.
func (s *State) PathOf(id int64) (string, error) {
	if id == record.RootID {
		return "/", nil
	}
	s.structure.RLock()
	defer s.structure.RUnlock()
	key, err := getBytes(s.db, idKey(idPrefix, id))
	if key == nil {
		return "", err
	}
	names := []string{string(key[idKeySize:])}
	for id = idOf(key); id != record.RootID; {
		dir := s.dirs.numbered(id)
		if dir == nil {
			if dir, err = s.Inode(id); dir == nil {
				return "", err
			}
			s.dirs.keep(dir)
		}
		names, id = append(names, dir.Name), dir.Parent
	}
	slices.Reverse(names)
	return "/" + strings.Join(names, "/"), nil
}

// Inode returns an inode by id, or nil. It may lie below a deleted directory.
func (s *State) Inode(id int64) (*record.Inode, error) {
	inode, consistent, err := inodeByID(s.db, id)
	if consistent || err != nil {
		return inode, err
	}
	// It moved between the two reads, and must not be taken for deleted.
	snapshot := s.db.NewSnapshot()
	defer snapshot.Close()
	if inode, consistent, err = inodeByID(snapshot, id); !consistent && err == nil {
		err = fmt.Errorf("the namespace database is damaged: the index misplaces inode %d", id)
	}
	return inode, err
}

func inodeByID(from pebble.Reader, id int64) (inode *record.Inode, consistent bool, err error) {
	key, err := getBytes(from, idKey(idPrefix, id))
	if key == nil {
		return nil, true, err
	}
	if inode, err = getNew[record.Inode](from, key); inode == nil || inode.ID != id {
		return nil, false, err
	}
	return inode, true, nil
}

// FileOf returns the id of the only file that can have a content or draft.
func (s *State) FileOf(contentID int64) (int64, error) {
	id, err := getBytes(s.db, idKey(contentPrefix, contentID))
	if id == nil {
		return record.SerialOf(contentID), err
	}
	return int64(binary.BigEndian.Uint64(id)), nil
}

// Holder returns the inode that has a content or draft, or nil if none ever
// will again.
func (s *State) Holder(contentID int64) (*record.Inode, error) {
	id, err := s.FileOf(contentID)
	if err != nil {
		return nil, err
	}
	inode, err := s.Inode(id)
	if !inode.Has(contentID) {
		return nil, err
	}
	return inode, nil
}

func getBytes(from pebble.Reader, key []byte) ([]byte, error) {
	value, closer, err := from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("read the namespace database: %w", err)
	}
	defer closer.Close()
	return bytes.Clone(value), nil
}
