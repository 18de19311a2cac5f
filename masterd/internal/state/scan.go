package state

import (
	"bytes"
	"errors"
	"iter"

	"github.com/apache/thrift/lib/go/thrift"
	"github.com/cockroachdb/pebble/v2"

	"github.com/varvefs/varve/internal/courtesy"
	"github.com/varvefs/varve/masterd/internal/record"
)

// List is Walk and then, if it finds a directory, Children, at one moment.
func (s *State) List(path, after string, limit int) (Trail, []*record.Inode, error) {
	s.structure.RLock()
	trail, err := s.walk(path)
	var entries *pebble.Iterator
	if err == nil && trail.Found() != nil && trail.Found().Directory {
		entries, err = s.entriesOf(trail.Found().ID, after)
	}
	s.structure.RUnlock()
	if entries == nil {
		return trail, nil, err
	}
	children, err := readInodes(entries, limit)
	return trail, children, err
}

// Children returns up to limit children of a directory, in order of name,
// starting after the given one.
func (s *State) Children(dir int64, after string, limit int) ([]*record.Inode, error) {
	entries, err := s.entriesOf(dir, after)
	if err != nil {
		return nil, err
	}
	return readInodes(entries, limit)
}

func (s *State) entriesOf(dir int64, after string) (*pebble.Iterator, error) {
	return s.db.NewIter(&pebble.IterOptions{LowerBound: entryKey(dir, after+"\x00"), UpperBound: entryKey(dir+1, "")})
}

func readInodes(entries *pebble.Iterator, limit int) (inodes []*record.Inode, err error) {
	for ok := entries.First(); ok && len(inodes) < limit && err == nil; ok = entries.Next() {
		courtesy.Step(len(inodes))
		inode := new(record.Inode)
		inodes, err = append(inodes, inode), decode(entries.Key(), entries.Value(), inode)
	}
	return inodes, errors.Join(err, entries.Close())
}

// Drafts yields the ids of the contents being written.
func (s *State) Drafts() iter.Seq2[int64, error] { return s.marked(draftPrefix, 0) }

// AwaitingPersist yields the ids of the contents to be persisted, in order and
// from the given one.
func (s *State) AwaitingPersist(from int64) iter.Seq2[int64, error] {
	return s.marked(persistPrefix, from)
}

// CacheOnly yields the ids of the contents that have bytes, and that no under-store is to get.
func (s *State) CacheOnly() iter.Seq2[int64, error] { return s.marked(cacheOnlyPrefix, 0) }

// Tombstones yields the ids of the deleted directories that are not reclaimed yet.
func (s *State) Tombstones() iter.Seq2[int64, error] { return s.marked(tombstonePrefix, 0) }

// MountIDs yields the ids of the mounts but the root's, in order and from the given one.
func (s *State) MountIDs(from int64) iter.Seq2[int64, error] { return s.marked(mountPrefix, from) }

// Replicated yields the ids of the contents whose files have a Replication.
func (s *State) Replicated() iter.Seq2[int64, error] { return s.marked(replicatedPrefix, 0) }

// Expired yields the ids of the inodes that expire by a time, the earliest first.
func (s *State) Expired(byMs int64) iter.Seq2[int64, error] {
	return s.between(idKey(expiryPrefix, 0), idKey(expiryPrefix, byMs+1))
}

func (s *State) marked(prefix byte, from int64) iter.Seq2[int64, error] {
	return s.between(idKey(prefix, from), []byte{prefix + 1})
}

// between yields the ids at the end of some keys. It reads a page at a time, so a
// slow consumer pins nothing in the database. An id may be out of date by the time
// it is yielded.
func (s *State) between(from, limit []byte) iter.Seq2[int64, error] {
	const pageSize = 256
	return func(yield func(int64, error) bool) {
		for {
			var page []int64
			keys, err := s.db.NewIter(&pebble.IterOptions{LowerBound: from, UpperBound: limit})
			if err == nil {
				for ok := keys.First(); ok && len(page) < pageSize; ok = keys.Next() {
					key := keys.Key()
					if page = append(page, idOf(key[len(key)-idKeySize:])); len(page) == pageSize {
						from = append(bytes.Clone(key), 0)
					}
				}
				err = keys.Close()
			}
			if err != nil {
				yield(0, err)
				return
			}
			for _, id := range page {
				if !yield(id, nil) {
					return
				}
			}
			if len(page) < pageSize {
				return
			}
		}
	}
}

// Intents returns the open intents: at most one for each call that was under way.
func (s *State) Intents() ([]*record.Intent, error) { return all[record.Intent](s, intentPrefix) }

// Loads returns the loads, of which the leader keeps a bounded number.
func (s *State) Loads() ([]*record.Load, error) { return all[record.Load](s, loadPrefix) }

func all[T any, P interface {
	*T
	thrift.TStruct
}](s *State, prefix byte) (values []*T, _ error) {
	for id, err := range s.marked(prefix, 0) {
		value, found := new(T), false
		if err == nil {
			found, err = get(s.db, idKey(prefix, id), P(value))
		}
		if err != nil {
			return nil, err
		}
		if found { // or else it has just gone
			values = append(values, value)
		}
	}
	return values, nil
}
