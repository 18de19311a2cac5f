package daemon

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/masterd"
	"github.com/varvefs/varve/tools/internal/app"
	"github.com/varvefs/varve/workerd"
)

func formatCommands(a *app.App) []*cobra.Command {
	commands := []*cobra.Command{formatAll(a)}
	for _, c := range []struct{ role, use, short string }{
		{"master", "formatJournal", "Delete this machine's journal, and so the namespace"},
		{"worker", "formatWorker", "Delete this machine's cached blocks, unpersisted ones too"},
	} {
		commands = append(commands, &cobra.Command{
			Use: c.use, Short: c.short, Args: cobra.NoArgs,
			RunE: func(*cobra.Command, []string) error { return roleNamed(c.role).format(a) },
		})
	}
	return commands
}

func formatAll(a *app.App) *cobra.Command {
	var onlyNew bool
	cmd := &cobra.Command{
		Use: "format", Short: "Delete this machine's journal and cached blocks; the under-store stays", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if onlyNew {
				if absent, err := rootIsAbsent(a); err != nil {
					return err
				} else if !absent {
					a.Say("Nothing is formatted: the root under-store exists, or is not on this machine.")
					return nil
				}
			}
			return roleNamed("local").format(a)
		},
	}
	cmd.Flags().BoolVarP(&onlyNew, "only-new", "s", false, "do nothing unless the root under-store is a local folder that does not exist yet")
	return cmd
}

func rootIsAbsent(a *app.App) (bool, error) {
	config, err := a.Load(conf.MasterRole)
	if err != nil {
		return false, err
	}
	master, err := config.Master()
	if err != nil || !filepath.IsAbs(master.Root.URI) {
		return false, err
	}
	if _, err = os.Lstat(master.Root.URI); errors.Is(err, fs.ErrNotExist) {
		return true, nil
	}
	return false, err
}

// format deletes nothing unless it can delete all.
func (r role) format(a *app.App) error {
	masterConfig, masterErr := a.Load(conf.MasterRole)
	workerConfig, workerErr := a.Load(conf.WorkerRole)
	if err := cmp.Or(masterErr, workerErr); err != nil {
		return err
	}
	folders, err := r.folders(masterConfig, workerConfig)
	if err != nil {
		return err
	}
	for _, folder := range folders {
		if err := checkUnused(folder); err != nil {
			return err
		}
	}
	host, _ := os.Hostname() // only for show
	if r.master {
		a.Say("Formatting Alluxio Master @ %s", host)
		err = masterd.Format(masterConfig)
	}
	if r.worker && err == nil {
		a.Say("Formatting Alluxio Worker @ %s", host)
		for _, folder := range folders { // what was saved of it is then no longer there
			err = errors.Join(err, os.RemoveAll(filepath.Join(folder, tieFile)))
		}
		err = errors.Join(err, workerd.Format(workerConfig))
	}
	return err
}

func (r role) folders(masterConfig, workerConfig *conf.Config) (folders []string, err error) {
	if r.master {
		master, err := masterConfig.Master()
		if err != nil {
			return nil, err
		}
		folders = append(folders, master.JournalDir)
	}
	if !r.worker {
		return folders, nil
	}
	worker, err := workerConfig.Worker()
	for _, tier := range worker.Tiers {
		for _, dir := range tier.Dirs {
			folders = append(folders, filepath.Join(dir.Path, worker.DataFolder))
		}
	}
	return folders, err
}

func checkUnused(folder string) error {
	if _, err := os.Stat(filepath.Join(folder, disk.LockFile)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	lock, err := disk.Lock(folder)
	if err != nil {
		return err
	}
	return lock.Close()
}
