package shell

import (
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

// The exit codes of test, beside 0.
const exitFalse, exitTrouble = 1, 2

func test(a *app.App) *cobra.Command {
	var dir, file, exists, filled, empty, holds bool
	cmd := connected(a, "test -d|-f|-e|-s|-z <path>", "Exit with 0 if something is true of a path, 1 if not, and 2 on an error", cobra.ExactArgs(1), func(s *session) error {
		info, err := s.client.Stat(s.ctx, s.args[0])
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil:
			return err
		case filled && info.IsDir():
			for _, err := range s.client.List(s.ctx, info.Path, nil) {
				holds = true
				return err
			}
		default:
			holds = exists || dir && info.IsDir() || !info.IsDir() && (file || empty && info.Size() == 0)
		}
		return nil
	})
	ask := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().NFlag() != 1 {
			return errors.New("test needs exactly one of -d, -f, -e, -s and -z")
		}
		if err := ask(cmd, args); err != nil {
			return &app.Exit{Code: exitTrouble, Err: err}
		}
		if !holds {
			return &app.Exit{Code: exitFalse}
		}
		return nil
	}
	cmd.Flags().BoolVarP(&dir, "directory", "d", false, "it is a directory")
	cmd.Flags().BoolVarP(&file, "file", "f", false, "it is a file")
	cmd.Flags().BoolVarP(&exists, "exists", "e", false, "it exists")
	cmd.Flags().BoolVarP(&filled, "not-empty", "s", false, "it is a directory with entries")
	cmd.Flags().BoolVarP(&empty, "zero", "z", false, "it is an empty file")
	return cmd
}
