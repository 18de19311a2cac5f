package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/apache/thrift/lib/go/thrift"
	"github.com/cockroachdb/pebble/v2"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/masterd/internal/record"
)

// Apply applies entries all at once, and notes that the journal is applied up
// to index. It is pure: the same entries always give the same database.
func (s *State) Apply(logged []*record.Batch, index uint64) error {
	b := &batch{state: s, keys: s.db.NewBatch(), progress: *s.progress.Load(), dirs: map[int64]*record.DirState{}}
	defer b.keys.Close()
	for _, each := range logged {
		if err := checkVersion("a journal entry", each.Version); err != nil {
			return err
		}
		b.ageOutcomes(each.TimeMs)
		for _, entry := range each.Entries {
			b.applyEntry(entry, each.TimeMs)
		}
	}
	for id, dir := range b.dirs {
		b.put(idKey(dirPrefix, id), dir)
	}
	b.progress.AppliedIndex = int64(index)
	b.put([]byte{progressKey}, &b.progress)
	if b.err != nil {
		return b.err
	}

	if len(b.staleDirs) > 0 {
		s.structure.Lock()
		defer s.structure.Unlock()
		s.dirs.forget(b.staleDirs)
	}
	if err := b.keys.Commit(pebble.NoSync); err != nil {
		return fmt.Errorf("write the namespace database: %w", err)
	}
	progress := b.progress
	s.progress.Store(&progress)
	return nil
}

type batch struct {
	state     *State
	keys      *pebble.Batch
	progress  record.Progress
	dirs      map[int64]*record.DirState
	staleDirs []*record.Inode
	scratch   []byte
	err       error
}

func (b *batch) check(err error) {
	if err != nil {
		b.err = errors.Join(b.err, err)
	}
}

func (b *batch) put(key []byte, value thrift.TStruct) {
	b.scratch = codec.Append(b.scratch[:0], value)
	b.set(key, b.scratch)
}

func (b *batch) set(key, value []byte) { b.check(b.keys.Set(key, value, nil)) }

func (b *batch) delete(key []byte) { b.check(b.keys.Delete(key, nil)) }

func (b *batch) applyEntry(entry *record.Entry, timeMs int64) {
	p := &b.progress
	if intent := entry.Intent; intent != nil {
		b.put(idKey(intentPrefix, intent.ID), intent)
		p.LastSerial = max(p.LastSerial, intent.ID) // drawn after every id in its change
	}
	if entry.Finish != nil {
		b.delete(idKey(intentPrefix, *entry.Finish))
	}
	if entry.Change != nil {
		b.applyChange(entry.Change, timeMs)
	}
}

func (b *batch) applyChange(change *record.Change, timeMs int64) {
	if change.Quiet {
		timeMs = 0
	}
	for _, edit := range change.Edits {
		if edit.Before == nil && edit.After == nil {
			b.check(errors.New("a journal entry has an edit of nothing"))
			return
		}
		b.editInode(edit.Before, edit.After)
		b.editMarks(edit.Before, edit.After)
		b.editDirs(edit, timeMs)
	}
	for _, id := range change.Listed {
		b.dir(id).Listed = true
	}
	for _, id := range change.Unlisted {
		b.dir(id).Listed = false
	}
	if change.Mount != nil {
		b.put(idKey(mountPrefix, change.Mount.ID), change.Mount)
	}
	for _, id := range change.ForgottenLoads {
		b.delete(idKey(loadPrefix, id))
	}
	if change.Load != nil {
		b.put(idKey(loadPrefix, change.Load.ID), change.Load)
	}
	for _, id := range change.Reclaimed {
		delete(b.dirs, id)
		b.delete(idKey(dirPrefix, id))
		b.delete(idKey(tombstonePrefix, id))
	}
	if change.Outcome != nil {
		b.keepOutcome(change.Request, change.Outcome)
	}
	if change.Cluster != nil {
		b.put([]byte{clusterKey}, change.Cluster)
	}
}

func moved(before, after *record.Inode) bool {
	return before == nil || after == nil || before.Parent != after.Parent || before.Name != after.Name
}

func (b *batch) editInode(before, after *record.Inode) {
	if before != nil && moved(before, after) {
		b.delete(entryKey(before.Parent, before.Name))
	}
	if after == nil {
		b.delete(idKey(idPrefix, before.ID))
		return
	}
	key := entryKey(after.Parent, after.Name)
	b.put(key, after)
	if moved(before, after) {
		b.set(idKey(idPrefix, after.ID), key)
	}
	b.progress.LastSerial = max(b.progress.LastSerial, after.ID, record.SerialOf(after.ContentID()), record.SerialOf(after.DraftID()))
}

func (b *batch) editMarks(before, after *record.Inode) {
	had, has := marksOf(before), marksOf(after)
	for _, m := range had {
		if m.prefix != 0 && !slices.Contains(has[:], m) {
			b.delete(m.key())
		}
	}
	for _, m := range has {
		switch {
		case m.prefix == 0 || slices.Contains(had[:], m):
		case m.prefix == contentPrefix:
			b.set(m.key(), binary.BigEndian.AppendUint64(nil, uint64(after.ID)))
		default:
			b.set(m.key(), nil)
		}
	}
}

// editDirs keeps the books of the directories concerned. A time of 0 modifies none.
func (b *batch) editDirs(edit *record.Edit, timeMs int64) {
	before, after := edit.Before, edit.After
	count := func(inode *record.Inode, children int64) {
		if inode != nil && inode.ID != record.RootID && moved(before, after) {
			dir := b.dir(inode.Parent)
			dir.Children += children
			if timeMs != 0 {
				dir.ModifiedMs = timeMs
			}
		}
	}
	count(before, -1)
	count(after, 1)

	if before == nil || !before.Directory {
		return
	}
	b.staleDirs = append(b.staleDirs, before)
	if after == nil {
		b.set(idKey(tombstonePrefix, before.ID), nil)
		if before.IsMountPoint() {
			b.delete(idKey(mountPrefix, before.ID))
		}
	} else if edit.TimeSet {
		b.dir(after.ID).ModifiedMs = 0
	}
}

func (b *batch) dir(id int64) *record.DirState {
	if b.dirs[id] == nil {
		dir, err := b.state.DirState(id)
		b.check(err)
		b.dirs[id] = &dir
	}
	return b.dirs[id]
}
