package wal

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"

	"github.com/hashicorp/raft"
)

const (
	magic      = "\xffVL\xff"
	headerSize = 40
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

type record struct {
	raft.Log
	write uint64
}

func (r *record) size() int { return headerSize + len(r.Data) }

func appendRecord(dst []byte, entry *raft.Log, write uint64) []byte {
	start := len(dst)
	dst = append(dst, magic+"...."...)
	dst = binary.BigEndian.AppendUint32(dst, uint32(len(entry.Data)))
	dst = binary.BigEndian.AppendUint32(dst, uint32(entry.Type))
	for _, number := range [...]uint64{entry.Index, entry.Term, write} {
		dst = binary.BigEndian.AppendUint64(dst, number)
	}
	dst = append(dst, entry.Data...)
	binary.BigEndian.PutUint32(dst[start+4:], crc32.Checksum(dst[start+8:], castagnoli))
	return dst
}

// parseRecord reads the record that data starts with, whose Data is a part of that.
func parseRecord(data []byte) (r record, ok bool) {
	if len(data) < headerSize || string(data[:4]) != magic {
		return r, false
	}
	end := headerSize + int64(binary.BigEndian.Uint32(data[8:]))
	if end > int64(len(data)) || crc32.Checksum(data[8:end], castagnoli) != binary.BigEndian.Uint32(data[4:]) {
		return r, false
	}
	r.Type, r.Data = raft.LogType(binary.BigEndian.Uint32(data[12:])), data[headerSize:end]
	r.Index, r.Term, r.write = binary.BigEndian.Uint64(data[16:]), binary.BigEndian.Uint64(data[24:]), binary.BigEndian.Uint64(data[32:])
	return r, true
}

// hasLaterWrite reports whether there is, anywhere in data, a record of a write that
// began after an index.
func hasLaterWrite(data []byte, index uint64) bool {
	for {
		at := bytes.Index(data, []byte(magic))
		if at < 0 {
			return false
		}
		step := 1
		if r, ok := parseRecord(data[at:]); ok && r.write > index {
			return true
		} else if ok {
			step = r.size()
		}
		data = data[at+step:]
	}
}
