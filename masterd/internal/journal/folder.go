package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/wal"
)

const (
	formatKind   = "varve-journal"
	logDir       = "log"
	namespaceDir = "namespace"
	snapshotsDir = "snapshots"
	salvageDir   = "salvage"
)

// claim makes sure that dir is a journal's folder, and locks it.
func claim(dir string) (lock *os.File, err error) {
	if err := disk.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if err := refuseForeign(dir); err != nil {
		return nil, err
	}
	if lock, err = disk.Lock(dir); err != nil {
		return nil, err
	}
	if err = disk.CheckFormat(dir, formatKind, record.FORMAT_VERSION); err == nil {
		err = errors.Join(disk.MkdirAll(filepath.Join(dir, logDir), 0o700), disk.MkdirAll(filepath.Join(dir, snapshotsDir), 0o700))
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

// refuseForeign keeps a master from starting empty beside another program's
// journal, as if that held nothing.
func refuseForeign(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, disk.FormatFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	found, err := os.ReadDir(dir)
	for _, entry := range found {
		if !slices.Contains([]string{disk.LockFile, disk.FormatFile + ".new", "lost+found"}, entry.Name()) {
			return fmt.Errorf("%s holds %q but no Varve journal (Alluxio's cannot be read); set alluxio.master.journal.folder to an empty folder", dir, entry.Name())
		}
	}
	return err
}

// checkVote refuses a journal that has lost its vote, which is made before the database.
func checkVote(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, namespaceDir)); err == nil && !wal.HasVote(filepath.Join(dir, logDir)) {
		return fmt.Errorf("%w: %s has no vote", errMissing, filepath.Join(dir, logDir))
	}
	return nil
}

// Wipe deletes the journal in dir, unless a master has it open.
func Wipe(dir string) error {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err := refuseForeign(dir); err != nil {
		return err
	}
	lock, err := disk.Lock(dir)
	if err != nil {
		return err
	}
	defer lock.Close()
	// In this order, a wipe that is cut short leaves a journal that either is
	// whole or refuses to open.
	if err := wal.RemoveVote(filepath.Join(dir, logDir)); err != nil {
		return err
	}
	for _, name := range []string{logDir, snapshotsDir, salvageDir, namespaceDir, disk.FormatFile} {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return disk.Sync(dir)
}
