package masterd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/masterd/internal/backups"
	"github.com/varvefs/varve/masterd/internal/journal"
	"github.com/varvefs/varve/masterd/internal/quorum"
	"github.com/varvefs/varve/masterd/internal/state"
)

// Format deletes the journal, and so the namespace. It leaves the under-store
// alone, and refuses while a master is running.
func Format(config *conf.Config) error {
	settings, err := config.Master()
	if err != nil {
		return err
	}
	return journal.Wipe(settings.JournalDir)
}

// CheckBackup reads all of the backup that the configuration names, if it names one, and
// says why a master could not start from it.
func CheckBackup(ctx context.Context, config *conf.Config) error {
	settings, err := config.Master()
	name := settings.Backup.RestoreFrom
	if err != nil || name == "" {
		return err
	}
	backup, err := (&backups.Keeper{Mounts: rootTable(config, settings, nil)}).Open(ctx, name)
	if err == nil {
		err = errors.Join(state.Renew(io.Discard, backup, name, 0), backup.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot restore %s: %w", name, err)
	}
	return nil
}

// Salvage writes a backup from the journal of a master that is not running, and returns
// how many files and directories that has. It logs any damage that it had to stop at.
func Salvage(config *conf.Config, to io.Writer, log *slog.Logger) (entries int64, err error) {
	settings, err := config.Master()
	if err != nil {
		return 0, err
	}
	result, err := journal.Salvage(journalConfig(settings, log), to)
	if err == nil && result.Damage != nil {
		log.Warn(fmt.Sprintf("the backup ends with journal entry %d, and any later change is not in it", result.Index), "cause", result.Damage)
	}
	return result.Entries, err
}

// JournalAddress returns which of the listed masters this machine is, or "" for one on its own.
func JournalAddress(ctx context.Context, config *conf.Config) (string, error) {
	settings, err := config.Master()
	if err != nil || len(settings.Quorum.Addresses) == 0 {
		return "", err
	}
	return quorum.OwnAddress(ctx, settings.Quorum)
}
