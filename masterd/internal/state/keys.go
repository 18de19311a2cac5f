package state

import (
	"encoding/binary"

	"github.com/varvefs/varve/masterd/internal/record"
)

// The first byte of each key. The package comment has the layout.
const (
	progressKey     = 'm'
	clusterKey      = 'k'
	entryPrefix     = 'e'
	dirPrefix       = 'd'
	idPrefix        = 'i'
	contentPrefix   = 'c'
	draftPrefix     = 'w'
	persistPrefix   = 'p'
	tombstonePrefix = 't'
	intentPrefix    = 'n'
	outcomePrefix   = 'r'
	mountPrefix     = 'u'
)

const idKeySize = 9

func idKey(prefix byte, id int64) []byte { return longKey(prefix, id, "") }

func longKey[T string | []byte](prefix byte, id int64, rest T) []byte {
	key := append(make([]byte, 0, idKeySize+len(rest)), prefix)
	return append(binary.BigEndian.AppendUint64(key, uint64(id)), rest...)
}

func idOf(key []byte) int64 { return int64(binary.BigEndian.Uint64(key[1:])) }

func entryKey(parent int64, name string) []byte { return longKey(entryPrefix, parent, name) }

func outcomeKey(generation int64, request []byte) []byte {
	return longKey(outcomePrefix, generation, request)
}

// A mark is a secondary key that an inode implies.
type mark struct {
	prefix byte
	id     int64
}

// marksOf returns the marks of an inode, which may be nil. Unused ones are zero.
func marksOf(inode *record.Inode) (marks [4]mark) {
	for i, id := range [2]int64{inode.ContentID(), inode.DraftID()} {
		if id != 0 && record.SerialOf(id) != inode.ID {
			marks[i] = mark{contentPrefix, id}
		}
	}
	if inode.DraftID() != 0 {
		marks[2] = mark{draftPrefix, inode.Draft.ID}
	}
	if inode.AwaitsPersist() {
		marks[3] = mark{persistPrefix, inode.Content.ID}
	}
	return marks
}
