package daemon

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/disk"
	"github.com/varvefs/varve/masterd"
	"github.com/varvefs/varve/tools/internal/app"
)

// checkBackup has the master start from a backup, if one is named here or by its key. It
// reads all of it first, since a format may be about to delete the only other copy.
func checkBackup(ctx context.Context, a *app.App, backup string) (err error) {
	if backup != "" && !strings.Contains(backup, "://") {
		if backup, err = filepath.Abs(backup); err != nil {
			return err
		}
	}
	if backup != "" {
		a.Flags["alluxio.master.journal.init.from.backup"] = backup
	}
	config, err := a.Load(conf.MasterRole)
	if err != nil {
		return err
	}
	return masterd.CheckBackup(ctx, config)
}

func salvageJournal(a *app.App) *cobra.Command {
	return app.Explain(&cobra.Command{
		Use: "salvageJournal <file>", Short: "Write a backup from the journal of a master that cannot start", Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			config, err := a.Load(conf.MasterRole)
			if err != nil {
				return err
			}
			file, err := os.OpenFile(args[0], os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
			if err != nil {
				return err
			}
			entries, err := masterd.Salvage(config, file, a.Log())
			if err = errors.Join(err, file.Sync(), file.Close(), disk.Sync(filepath.Dir(args[0]))); err != nil {
				return errors.Join(err, os.Remove(args[0]))
			}
			a.Print("Wrote %d files and directories to %s; start -f -i restores them.", entries, args[0])
			return nil
		},
	}, "It is for a journal that is damaged, or whose other masters are gone for good. It takes all that comes before any damage, and leaves the journal as it is.")
}
