// Package wal is what Raft keeps on disk: the log and the vote. Both are safe for
// concurrent use. Numbers are big-endian.
//
// The log is a row of segments, each named <index of its first record>.log and filled
// with zeros beyond its records:
//
//	0   ff 'V' 'L' ff
//	4   CRC32C of all that follows
//	8   length of the data      uint32
//	12  Raft's type of entry    uint32
//	16  index                   uint64
//	24  term                    uint64
//	32  write                   uint64: the first index that shared this record's sync
//	40  data
//
// A write is synced before the next begins. So a bad record that is followed by one of
// a later write was once whole, and is damage. Any other is a write that a crash tore:
// it was never acknowledged, and is cut off.
//
// The file "vote" has two pages, written in turn and in place, so that neither a crash
// nor a full disk can lose it. Each holds one record, whose index counts the writes and
// whose data is a JSON object.
package wal
