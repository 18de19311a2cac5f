package daemon

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/varvefs/varve/internal/crc"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/tiered"
)

const (
	// tieFile has the same token in a live dir and a saved one once the first has had every
	// block of the second. Otherwise the saved one may have only copies, and nothing is taken from it.
	tieFile = "TIE"
	// incomingFile is a copy under way.
	incomingFile = "INCOMING"
	// As package tiered names a block's files.
	sumSuffix, damagedSuffix = ".sum", ".damaged"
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

func tied(live, saved string) bool {
	ours, _ := os.ReadFile(filepath.Join(live, tieFile))
	theirs, _ := os.ReadFile(filepath.Join(saved, tieFile))
	return len(ours) > 0 && bytes.Equal(ours, theirs)
}

func tie(live, saved string) error {
	token := []byte(rand.Text())
	return errors.Join(disk.WriteFile(filepath.Join(live, tieFile), token), disk.WriteFile(filepath.Join(saved, tieFile), token))
}

func saveBlocks(live, saved string) error {
	first := !exists(saved)
	switch err := copyBlocks(live, saved, true); {
	case err == nil && first:
		return tie(live, saved)
	case err != nil || !tied(live, saved):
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

// checkSaved says why the tier cannot be filled from a place.
func (r *ramdisk) checkSaved(place string) error {
	for nth := range r.Dirs {
		if saved := r.savedAt(place, nth); !exists(saved) {
			others, _ := fs.Glob(os.DirFS(place), "varve-*")
			return fmt.Errorf("%s has no %s, which stop -c would have saved for this host and port; it has %q", place, filepath.Base(saved), others)
		}
	}
	return nil
}

// load adds to what a dir has: a worker may have been started there before anybody thought of -c.
func (r *ramdisk) load(place string) error {
	for nth, dir := range r.Dirs {
		live, saved := filepath.Join(dir.Path, r.folder), r.savedAt(place, nth)
		if tied(live, saved) {
			r.Say("%s has kept its blocks, so those in %s are not needed.", dir.Path, place)
			continue
		}
		err := r.setDamagedAside(saved)
		if err == nil {
			err = errors.Join(os.MkdirAll(dir.Path, 0o700), copyBlocks(saved, live, false))
		}
		if err == nil {
			err = tie(live, saved)
		} else if errors.Is(err, syscall.ENOSPC) {
			err = fmt.Errorf("%w; give it room for all of %s for one start, after which the worker evicts to fit", err, saved)
		}
		if err != nil {
			return fmt.Errorf("cannot fill %s: %w", dir.Path, err)
		}
		r.Say("Filled %s from %s.", dir.Path, place)
	}
	return nil
}

// setDamagedAside checks each block while it is on a disk, since readers trust what is in memory.
func (r *ramdisk) setDamagedAside(saved string) error {
	sums, err := fs.Glob(os.DirFS(saved), "*"+sumSuffix)
	for _, name := range sums {
		block := filepath.Join(saved, strings.TrimSuffix(name, sumSuffix))
		if damage := verify(block); errors.Is(damage, errs.Corrupt) {
			r.Warn("%s is damaged, and is set aside: %v", block, damage)
			err = errors.Join(err, os.Rename(block, block+damagedSuffix), os.Rename(block+sumSuffix, block+sumSuffix+damagedSuffix))
		} else if !errors.Is(damage, fs.ErrNotExist) {
			err = errors.Join(err, damage)
		}
	}
	return err
}

// verify leaves a block's header and length to the worker.
func verify(block string) error {
	sums, err := os.ReadFile(block + sumSuffix)
	if err != nil || len(sums) < tiered.ChecksumOffset || sums[0] == 0 { // it was never finished
		return err
	}
	data, err := os.Open(block)
	if err != nil {
		return err
	}
	defer data.Close()
	length, err := data.Seek(0, io.SeekEnd)
	if err == nil {
		stored := &crc.Stored{Data: data, Length: length, Sums: bytes.NewReader(sums), SumsOffset: tiered.ChecksumOffset}
		_, err = io.Copy(io.Discard, io.NewSectionReader(stored, 0, length))
	}
	return err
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
		if !entry.Type().IsRegular() || slices.Contains([]string{disk.LockFile, tieFile, incomingFile}, name) || !overwrite && exists(filepath.Join(to, name)) {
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
