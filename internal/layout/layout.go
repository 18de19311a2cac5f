// Package layout is the arithmetic of cutting a file into blocks.
package layout

import "fmt"

// BlockName is how a block is called in messages and on a worker's disk.
func BlockName(contentID int64, index int32) string {
	return fmt.Sprintf("%016x-%d", uint64(contentID), index)
}

// ParseBlockName is the reverse of BlockName.
func ParseBlockName(name string) (contentID int64, index int32, ok bool) {
	_, err := fmt.Sscanf(name, "%16x-%d", &contentID, &index)
	return contentID, index, err == nil && index >= 0 && BlockName(contentID, index) == name
}

// A Layout is a file's length and block size.
type Layout struct {
	Length, BlockSize int64
}

// Blocks returns how many blocks the file has.
func (l Layout) Blocks() int64 {
	if l.Length == 0 {
		return 0
	}
	return (l.Length-1)/l.BlockSize + 1
}

// Locate returns the block that holds a byte of the file, and where in it.
func (l Layout) Locate(offset int64) (index int32, within int64) {
	return int32(offset / l.BlockSize), offset % l.BlockSize
}

// Start returns where a block starts in the file.
func (l Layout) Start(index int32) int64 { return int64(index) * l.BlockSize }

// BlockLength returns a block's length, or 0 if the file has no such block.
func (l Layout) BlockLength(index int32) int64 {
	if index < 0 {
		return 0
	}
	return max(0, min(l.BlockSize, l.Length-l.Start(index)))
}
