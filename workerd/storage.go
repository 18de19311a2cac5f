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

// Validate returns what is wrong with a worker's configuration. Unlike the conf
// package, it knows which policies this program has.
func Validate(config *conf.Config) error {
	_, err := settingsOf(config)
	return err
}

func settingsOf(config *conf.Config) (conf.WorkerSettings, error) {
	settings, err := config.Worker()
	if err != nil {
		return settings, err
	}
	var failures []error
	for _, named := range []struct {
		key    string
		policy tiered.Policy
	}{
		{"alluxio.worker.block.annotator.class", tiered.Policy{Annotator: settings.Policy.Annotator}},
		{"alluxio.worker.allocator.class", tiered.Policy{Allocator: settings.Policy.Allocator}},
		{"alluxio.worker.reviewer.class", tiered.Policy{Reviewer: settings.Policy.Reviewer}},
		{"alluxio.worker.evictor.class", tiered.Policy{Evictor: settings.Policy.Evictor}},
	} {
		if err := named.policy.Check(); err != nil {
			value, _ := config.Lookup(named.key)
			failures = append(failures, fmt.Errorf("%s, from %s: %w", named.key, value.Source, err))
		}
	}
	return settings, errors.Join(failures...)
}

func openStore(settings conf.WorkerSettings, onChange func(tiered.BlockID), log *slog.Logger) (*tiered.Store, error) {
	config := tiered.Config{
		Policy: tiered.Policy(settings.Policy), Management: tiered.Management(settings.Management),
		EvictOnlyCopies: settings.EvictUnpersisted, OnChange: onChange, Log: log,
	}
	for _, tier := range settings.Tiers {
		level := tiered.Tier{Alias: tier.Alias, High: tier.High, Low: tier.Low}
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
	if info, err := os.Stat(dir.Path); err == nil && info.Mode()&fs.ModeDevice != 0 {
		return fmt.Errorf("%s is a device; mount it, and name a folder on it", dir.Path)
	} else if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a folder", dir.Path)
	}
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
