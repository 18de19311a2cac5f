package state

import (
	"encoding/binary"

	"github.com/varvefs/varve/masterd/internal/record"
)

// The first byte of each key. The package comment has the layout.
const (
	progressKey      = 'm'
	clusterKey       = 'k'
	entryPrefix      = 'e'
	dirPrefix        = 'd'
	idPrefix         = 'i'
	contentPrefix    = 'c'
	draftPrefix      = 'w'
	persistPrefix    = 'p'
	cacheOnlyPrefix  = 'o'
	tombstonePrefix  = 't'
	intentPrefix     = 'n'
	outcomePrefix    = 'r'
	mountPrefix      = 'u'
	replicatedPrefix = 'f'
	expiryPrefix     = 'x'
	loadPrefix       = 'l'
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
	atMs   int64 // of an expiry
}

func (m mark) key() []byte {
	if m.prefix == expiryPrefix {
		return binary.BigEndian.AppendUint64(idKey(m.prefix, m.atMs), uint64(m.id))
	}
	return idKey(m.prefix, m.id)
}

// marksOf returns the marks of an inode, which may be nil. Unused ones are zero.
func marksOf(inode *record.Inode) (marks [6]mark) {
	for i, id := range [2]int64{inode.ContentID(), inode.DraftID()} {
		if id != 0 && record.SerialOf(id) != inode.ID {
			marks[i] = mark{prefix: contentPrefix, id: id}
		}
	}
	if inode.DraftID() != 0 {
		marks[2] = mark{prefix: draftPrefix, id: inode.Draft.ID}
	}
	if inode.AwaitsPersist() {
		marks[3] = mark{prefix: persistPrefix, id: inode.Content.ID}
	} else if inode.ContentID() != 0 && !inode.Persisted() && inode.Content.Length > 0 {
		marks[3] = mark{prefix: cacheOnlyPrefix, id: inode.Content.ID}
	}
	if inode.ContentID() != 0 && inode.Replication != nil {
		marks[4] = mark{prefix: replicatedPrefix, id: inode.Content.ID}
	}
	if inode != nil && inode.Expiry != nil {
		marks[5] = mark{expiryPrefix, inode.ID, inode.Expiry.AtMs}
	}
	return marks
}
