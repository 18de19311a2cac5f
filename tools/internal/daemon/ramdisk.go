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
	port   int    // which tells this worker from others on the machine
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
	return &ramdisk{a, settings.Tiers[0], settings.DataFolder, settings.Port}, nil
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

// check says why a mount option cannot be followed, if need be after a format.
func (r *ramdisk) check(option string, formatted bool) error {
	switch dirs := r.unmounted(); {
	case option != "NoMount" && r.Alias != "MEM":
		return fmt.Errorf("%s is for a top tier called MEM, and this one is %s", option, r.Alias)
	case r.Alias != "MEM" || len(dirs) == 0:
	case runtime.GOOS != "linux" && option != "NoMount":
		return fmt.Errorf("%s works only on Linux", option)
	case runtime.GOOS == "linux" && option == "NoMount":
		return fmt.Errorf("the tier MEM would be on a disk, at %s; start with Mount or SudoMount, name a folder in /dev/shm, "+
			"or set alluxio.worker.tieredstore.level0.alias=SSD", dirs[0].Path)
	default:
		for _, dir := range dirs {
			if err := r.checkEmpty(dir.Path, formatted); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkEmpty says what a mount on a dir would hide.
func (r *ramdisk) checkEmpty(dir string, formatted bool) error {
	blocks := filepath.Join(dir, r.folder)
	return fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch path := filepath.Join(dir, name); {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil:
			return fmt.Errorf("cannot see what a mount on %s would hide: %w", dir, err)
		case entry.IsDir(), filepath.Dir(path) == blocks && (formatted || entry.Name() == disk.LockFile || entry.Name() == disk.FormatFile):
			return nil
		case filepath.Dir(path) == blocks:
			return fmt.Errorf("%s has blocks, which a mount would hide; persist their files and run formatWorker first", dir)
		default:
			return fmt.Errorf("a mount on %s would hide %s; give the tier a dir of its own", dir, path)
		}
	})
}

func (r *ramdisk) mount(ctx context.Context, sudo bool) error {
	for _, dir := range r.unmounted() {
		if err := r.checkEmpty(dir.Path, false); err != nil {
			return err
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
