// Package disk has the habits of a daemon's own folders: one user at a time, a
// stated format, and changes that survive a power cut.
package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// What Lock and CheckFormat keep in a folder.
const (
	LockFile   = "LOCK"
	FormatFile = "FORMAT"
)

// Lock claims dir until the returned file is closed or the process ends.
func Lock(dir string) (*os.File, error) {
	file, err := os.OpenFile(filepath.Join(dir, LockFile), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = file.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("%s is in use by a running Varve daemon; stop that first", dir)
		}
		return nil, fmt.Errorf("lock %s: %w", dir, err)
	}
	return file, nil
}

// CheckFormat makes sure that dir holds the given kind of data in a version
// that this release can read, and marks a folder that has no format yet.
func CheckFormat(dir, kind string, version int) error {
	file := filepath.Join(dir, FormatFile)
	text, err := os.ReadFile(file)
	if errors.Is(err, fs.ErrNotExist) {
		return WriteFile(file, fmt.Appendf(nil, "%s %d\n", kind, version))
	}
	if err != nil {
		return err
	}
	number, ok := strings.CutPrefix(strings.TrimSpace(string(text)), kind+" ")
	found, err := strconv.Atoi(number)
	switch {
	case !ok || err != nil || found < 1:
		return fmt.Errorf("%s says %.40q, so this is not a %s folder", file, text, kind)
	case found > version:
		return fmt.Errorf("%s has %s format %d, and this release reads up to %d; use a newer Varve", dir, kind, found, version)
	}
	return nil
}

// WriteFile replaces a file durably and at once.
func WriteFile(path string, data []byte) error {
	file, err := os.OpenFile(path+".new", os.O_CREATE|os.O_TRUNC|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return Sync(filepath.Dir(path))
}

// MkdirAll is os.MkdirAll, durably. Parents that it makes get the usual mode.
func MkdirAll(dir string, mode fs.FileMode) error {
	if info, err := os.Stat(dir); err == nil && info.IsDir() {
		return nil
	}
	parent := filepath.Dir(dir)
	if parent != dir {
		if err := MkdirAll(parent, 0o755); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(dir, mode); err != nil {
		return err
	}
	return Sync(parent)
}

// Sync flushes a file, or the entries of a folder.
func Sync(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// Space returns the size of the device that a path is on, and how much of it is free.
func Space(path string) (size, available int64, err error) {
	var stat syscall.Statfs_t
	err = syscall.Statfs(path, &stat)
	return int64(stat.Blocks * uint64(stat.Bsize)), int64(stat.Bavail * uint64(stat.Bsize)), err
}
