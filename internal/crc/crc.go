// Package crc computes the checksums that follow a block everywhere: the CRC32C
// of each chunk, four big-endian bytes apiece, the same on disk and on the wire.
package crc

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/varvefs/varve/internal/errs"
)

const (
	// Chunk is how many bytes one checksum covers. A block's last chunk may be shorter.
	Chunk = 4096
	// Size is the length of one checksum.
	Size = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Len returns the length of the checksums of n bytes.
func Len(n int64) int64 { return (n + Chunk - 1) / Chunk * Size }

// Of returns the CRC32C of data.
func Of(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// Widen returns the smallest range of whole chunks that holds the range from
// start to end, in a block of the given length.
func Widen(start, end, length int64) (int64, int64) {
	return start / Chunk * Chunk, min((end+Chunk-1)/Chunk*Chunk, length)
}

// Append appends the checksums of data, which starts on a chunk.
func Append(sums, data []byte) []byte { return Extend(sums, 0, data) }

// Extend turns the checksums of n bytes into those of the n bytes followed by data.
func Extend(sums []byte, n int64, data []byte) []byte {
	if used := int(n % Chunk); used > 0 && len(data) > 0 {
		head, last := data[:min(Chunk-used, len(data))], sums[len(sums)-Size:]
		binary.BigEndian.PutUint32(last, crc32.Update(binary.BigEndian.Uint32(last), castagnoli, head))
		data = data[len(head):]
	}
	for len(data) > 0 {
		chunk := data[:min(Chunk, len(data))]
		sums = binary.BigEndian.AppendUint32(sums, Of(chunk))
		data = data[len(chunk):]
	}
	return sums
}

// Verify returns a Corrupt error unless sums are the checksums of data.
func Verify(data, sums []byte) error {
	if int64(len(sums)) != Len(int64(len(data))) {
		return errs.New(errs.Corrupt, "%d bytes of checksums do not fit %d bytes of data", len(sums), len(data))
	}
	for ; len(data) > 0; sums = sums[Size:] {
		chunk := data[:min(Chunk, len(data))]
		if Of(chunk) != binary.BigEndian.Uint32(sums) {
			return errs.Corrupt
		}
		data = data[len(chunk):]
	}
	return nil
}
