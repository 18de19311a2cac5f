package daemon

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/varvefs/varve/internal/disk"
)

const (
	// loadedFile marks a saved dir whose blocks a worker has got back. Until then it may
	// have their only copies, and nothing is taken from it.
	loadedFile = "LOADED"
	// incomingFile is a copy under way.
	incomingFile = "INCOMING"
)

// savedAt names the worker, since several may share the place.
func (r *ramdisk) savedAt(place string, nth int) string {
	host, _ := os.Hostname() // without one the port still tells
	return filepath.Join(place, fmt.Sprintf("varve-%s-%d-dir%d", host, r.port, nth))
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (r *ramdisk) save(place string) error {
	for nth, dir := range r.Dirs {
		if err := saveBlocks(filepath.Join(dir.Path, r.folder), r.savedAt(place, nth)); err != nil {
			return fmt.Errorf("cannot save %s: %w", dir.Path, err)
		}
	}
	r.Say("Saved the tier %s to %s.", r.Alias, place)
	return nil
}

func saveBlocks(live, saved string) error {
	outdated := exists(filepath.Join(saved, loadedFile))
	if err := errors.Join(os.RemoveAll(filepath.Join(saved, loadedFile)), copyBlocks(live, saved, true)); err != nil || !outdated {
		return err
	}
	entries, err := os.ReadDir(saved)
	for _, entry := range entries {
		if !exists(filepath.Join(live, entry.Name())) {
			err = errors.Join(err, os.Remove(filepath.Join(saved, entry.Name())))
		}
	}
	return err
}

// load adds to what a dir has: a worker may have been started there before anybody thought of -c.
func (r *ramdisk) load(place string) error {
	for nth, dir := range r.Dirs {
		live, saved := filepath.Join(dir.Path, r.folder), r.savedAt(place, nth)
		if exists(filepath.Join(saved, loadedFile)) && exists(filepath.Join(live, disk.FormatFile)) {
			r.Say("%s has been filled from %s before, and has kept its blocks.", dir.Path, place)
			continue
		}
		// Without the mark, a filling that is cut short is taken up again.
		err := errors.Join(os.RemoveAll(filepath.Join(saved, loadedFile)), os.MkdirAll(dir.Path, 0o700), copyBlocks(saved, live, false))
		if err == nil {
			err = disk.WriteFile(filepath.Join(saved, loadedFile), nil)
		}
		if err != nil {
			return fmt.Errorf("cannot fill %s: %w", dir.Path, err)
		}
		r.Say("Filled %s from %s.", dir.Path, place)
	}
	return nil
}

// copyBlocks copies between block folders that no worker is using, durably.
func copyBlocks(from, to string, overwrite bool) error {
	source, err := disk.Lock(from)
	if err != nil {
		return err
	}
	defer source.Close()
	if err := disk.MkdirAll(to, 0o700); err != nil {
		return err
	}
	target, err := disk.Lock(to)
	if err != nil {
		return err
	}
	defer target.Close()
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	for _, entry := range slices.Backward(entries) { // so a block's checksums go before its bytes
		name := entry.Name()
		if !entry.Type().IsRegular() || name == disk.LockFile || name == incomingFile || !overwrite && exists(filepath.Join(to, name)) {
			continue
		}
		if err := copyWhole(filepath.Join(from, name), filepath.Join(to, name)); err != nil {
			return err
		}
	}
	return disk.Sync(to)
}

func copyWhole(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(filepath.Join(filepath.Dir(to), incomingFile), os.O_CREATE|os.O_TRUNC|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	if err := errors.Join(err, out.Sync(), out.Close()); err != nil {
		return errors.Join(err, os.Remove(out.Name()))
	}
	return os.Rename(out.Name(), to)
}
