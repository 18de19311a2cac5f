package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/tools/internal/app"
)

// A ramdisk is the top tier of this machine's worker.
type ramdisk struct {
	*app.App
	conf.Tier
	folder string // within each dir
}

func ramdiskOf(a *app.App) (*ramdisk, error) {
	config, err := a.Load(conf.WorkerRole)
	if err != nil {
		return nil, err
	}
	settings, err := config.Worker()
	if err != nil {
		return nil, err
	}
	return &ramdisk{a, settings.Tiers[0], settings.DataFolder}, nil
}

// unmounted returns the dirs that are not in memory. The default one is wherever the machine has it best.
func (r *ramdisk) unmounted() []conf.Dir {
	return slices.DeleteFunc(slices.Clone(r.Dirs), func(dir conf.Dir) bool { return dir.Private || disk.InRAM(existingPart(dir.Path)) })
}

// existingPart returns the nearest of a path and its parents that exists.
func existingPart(path string) string {
	for _, err := os.Stat(path); err != nil && path != filepath.Dir(path); _, err = os.Stat(path) {
		path = filepath.Dir(path)
	}
	return path
}

// check says why a mount option cannot be followed.
func (r *ramdisk) check(option string) error {
	switch dirs := r.unmounted(); {
	case option != "NoMount" && r.Alias != "MEM":
		return fmt.Errorf("%s is for a top tier called MEM, and this one is %s", option, r.Alias)
	case r.Alias != "MEM" || len(dirs) == 0:
	case runtime.GOOS != "linux" && option != "NoMount":
		return fmt.Errorf("%s works only on Linux", option)
	case runtime.GOOS == "linux" && option == "NoMount":
		return fmt.Errorf("the tier MEM would be on a disk, at %s; start with Mount or SudoMount, name a folder in /dev/shm, "+
			"or set alluxio.worker.tieredstore.level0.alias=SSD", dirs[0].Path)
	}
	return nil
}

func (r *ramdisk) mount(ctx context.Context, sudo bool) error {
	for _, dir := range r.unmounted() {
		if blocks, _ := filepath.Glob(filepath.Join(dir.Path, r.folder, "*-*")); len(blocks) > 0 {
			return fmt.Errorf("%s has blocks, which a mount would hide; persist their files and run formatWorker first", dir.Path)
		}
		// Checksums and the ends of pages take room beyond the quota.
		size := dir.Quota + dir.Quota/64 + 1<<20
		options := fmt.Sprintf("size=%d,mode=0755,uid=%d,gid=%d,nodev,nosuid,noexec", size, os.Getuid(), os.Getgid())
		for _, words := range [][]string{{"mkdir", "-p", dir.Path}, {"mount", "-t", "tmpfs", "-o", options, "varve", dir.Path}} {
			if sudo {
				words = append([]string{"sudo"}, words...)
			}
			if out, err := exec.CommandContext(ctx, words[0], words[1:]...).CombinedOutput(); err != nil {
				return fmt.Errorf("cannot mount a tmpfs on %s: %s: %s; Mount takes root, and SudoMount a user whom sudo lets run mkdir and mount",
					dir.Path, words[0], cmp.Or(strings.Join(strings.Fields(string(out)), " "), err.Error()))
			}
		}
		r.Say("Mounted a tmpfs for %s at %s.", bytesize.Format(dir.Quota), dir.Path)
	}
	return nil
}

func savedAt(dir string, nth int) string {
	return filepath.Join(dir, fmt.Sprint("varve-tier0-dir", nth))
}

// save keeps the last copy until the new one is whole.
func (r *ramdisk) save(to string) error {
	for nth, dir := range r.Dirs {
		if err := copyBlocks(filepath.Join(dir.Path, r.folder), savedAt(to, nth), true); err != nil {
			return fmt.Errorf("cannot save %s: %w", dir.Path, err)
		}
	}
	r.Say("Saved the tier %s to %s.", r.Alias, to)
	return nil
}

// load leaves a dir alone that has kept its blocks, which are at least as new as the saved ones.
func (r *ramdisk) load(from string) error {
	for nth, dir := range r.Dirs {
		to := filepath.Join(dir.Path, r.folder)
		if _, err := os.Stat(filepath.Join(to, disk.FormatFile)); err == nil {
			r.Say("%s has kept its blocks, so those in %s are not needed.", dir.Path, from)
			continue
		}
		if err := errors.Join(os.MkdirAll(dir.Path, 0o700), copyBlocks(savedAt(from, nth), to, false)); err != nil {
			return fmt.Errorf("cannot fill %s: %w", dir.Path, err)
		}
		r.Say("Filled %s from %s.", dir.Path, from)
	}
	return nil
}

// copyBlocks copies a block folder that no worker is using, durably, and whole or not at all.
func copyBlocks(from, to string, replace bool) error {
	lock, err := disk.Lock(from)
	if err != nil {
		return err
	}
	defer lock.Close()
	unfinished := to + ".new"
	if err := errors.Join(os.RemoveAll(unfinished), disk.MkdirAll(unfinished, 0o700)); err != nil {
		return err
	}
	defer os.RemoveAll(unfinished)
	if err := os.CopyFS(unfinished, os.DirFS(from)); err != nil {
		return err
	}
	err = filepath.WalkDir(unfinished, func(path string, _ fs.DirEntry, err error) error { return cmp.Or(err, disk.Sync(path)) })
	if err == nil && replace {
		err = os.RemoveAll(to)
	} else if err == nil { // all that a format leaves
		_, _ = os.Remove(filepath.Join(to, disk.LockFile)), os.Remove(to)
	}
	if err != nil {
		return err
	}
	return errors.Join(os.Rename(unfinished, to), disk.Sync(filepath.Dir(to)))
}
