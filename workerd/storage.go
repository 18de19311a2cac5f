package workerd

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/tiered"
)

func openStore(settings conf.WorkerSettings, onChange func(tiered.BlockID), log *slog.Logger) (*tiered.Store, error) {
	config := tiered.Config{EvictOnlyCopies: settings.EvictUnpersisted, OnChange: onChange, Log: log}
	for _, tier := range settings.Tiers {
		level := tiered.Tier{Alias: tier.Alias}
		for _, dir := range tier.Dirs {
			if err := prepare(dir); err != nil {
				return nil, fmt.Errorf("tier %s: %w", tier.Alias, err)
			}
			level.Dirs = append(level.Dirs, tiered.Dir{Path: filepath.Join(dir.Path, settings.DataFolder), Medium: dir.Medium, Quota: dir.Quota})
		}
		config.Tiers = append(config.Tiers, level)
	}
	return tiered.Open(config)
}

// prepare makes a tier's dir if it is missing. The default one has a name that
// anyone could have taken first, so it must turn out to be this user's own.
func prepare(dir conf.Dir) error {
	if !dir.Private {
		return disk.MkdirAll(dir.Path, 0o755)
	}
	if err := os.Mkdir(dir.Path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return checkOwn(dir.Path)
}

func checkOwn(path string) error {
	info, err := os.Lstat(path)
	if err == nil && (!info.IsDir() || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid()) {
		return fmt.Errorf("%s is not a folder of this user's; remove it, or set alluxio.worker.tieredstore.level0.dirs.path", path)
	}
	return err
}

// Format deletes this worker's blocks, only copies too, and nothing else in its
// dirs. It refuses while a worker is running on them.
func Format(config *conf.Config) error {
	settings, err := config.Worker()
	if err != nil {
		return err
	}
	for _, tier := range settings.Tiers {
		for _, dir := range tier.Dirs {
			if dir.Private {
				if err := checkOwn(dir.Path); err != nil && !errors.Is(err, fs.ErrNotExist) {
					return err
				}
			}
			if err := tiered.Wipe(filepath.Join(dir.Path, settings.DataFolder)); err != nil {
				return err
			}
		}
	}
	return nil
}
