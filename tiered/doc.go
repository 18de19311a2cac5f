// Package tiered is a worker's block store: tiers of dirs with quotas, and the
// policies that place and evict blocks. It knows no network and no files.
//
// # On disk
//
// Each dir is a folder that only the worker's user can enter:
//
//	FORMAT                            "varve-blocks 1"
//	LOCK                              held while a store is open
//	<content>-<index>.<serial>        exactly the block's bytes
//	<content>-<index>.<serial>.sum    its header and checksums
//	<content>-<index>.<serial>*.damaged   an only copy that failed a check
//
// The content id is 16 hex digits. The serial tells copies of one block apart,
// so a name is never reused and nothing is ever renamed into place. A .sum file
// is, in big-endian order:
//
//	0   "VRVB"
//	4   version (1), guard, pinned (0 or 1), backed (0 or 1)
//	8   content id
//	16  index
//	20  length
//	28  CRC32C of bytes 0 to 27
//	32  CRC32C of each 4 KiB of the block
//
// The header is written last, and that commits the block. Opening a store
// deletes files with a blank header: they are unfinished or partial. Files with
// other names are never touched.
//
// Two committed copies of a block are what is left of a move, and opening keeps
// one. The exception is a copy in RAM that is marked as backed: it was promoted
// from the only copy on a disk, and both stay.
//
// # Order
//
// An Annotator gives each block a rank. Each dir keeps its blocks in order of
// rank, and eviction and the moves between tiers merge the dirs' orders.
//
// # Concurrency
//
// A Store and a Lease are safe for concurrent use; a Writer is not. One mutex
// guards the index, the accounts and the policies, and is never held across
// I/O. Nothing waits for a reader: a removed block is unlinked at once. Whoever
// moves a block claims it first, and others pass over it meanwhile.
package tiered
