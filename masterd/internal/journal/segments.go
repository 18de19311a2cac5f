package journal

import (
	"errors"
	"os"
	"path/filepath"

	walfs "github.com/hashicorp/raft-wal/fs"
	"github.com/hashicorp/raft-wal/types"

	"github.com/varvefs/varve/internal/disk"
)

// segmentSize is small because a new segment is written once before it is used.
const segmentSize = 8 << 20

// segmentFS makes the log's files. The library's own only reserves their space,
// and then each sync must also record which blocks now hold data. Writing zeros
// first halves the cost of every commit.
type segmentFS struct{ *walfs.FS }

func (segmentFS) Create(dir, name string, size uint64) (types.WritableFile, error) {
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_CREATE|os.O_EXCL|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	// In small writes, or the kernel caches the file in large pages and every
	// commit dirties a whole one.
	zeros := make([]byte, 16<<10)
	for done := uint64(0); done < size && err == nil; done += uint64(len(zeros)) {
		_, err = file.Write(zeros)
	}
	if err = errors.Join(err, file.Sync(), disk.Sync(dir)); err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(file.Name()))
	}
	return segmentFile{file}, nil
}

func (segmentFS) OpenWriter(dir, name string) (types.WritableFile, error) {
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	return segmentFile{file}, nil
}

type segmentFile struct{ *os.File }

func (f segmentFile) Sync() error { return disk.SyncData(f.File) }
