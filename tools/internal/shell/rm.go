package shell

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func rm(a *app.App) *cobra.Command {
	var options sdk.RemoveOptions
	cmd := eachPath(a, "rm [-R] [-U] [--alluxioOnly] <path>...", "Delete files and directories, in the under-store too", func(s *session, path string) error {
		if !options.Recursive {
			if info, err := s.client.Stat(s.ctx, path); err == nil && info.IsDir() {
				return fmt.Errorf("%s is a directory; remove it with rm -R", shown(path))
			}
		}
		err := s.client.Remove(s.ctx, path, &options)
		if err == nil && options.KeepInUFS {
			s.Say("%s has been removed only from Alluxio space", shown(path))
		} else if err == nil {
			s.Say("%s has been removed", shown(path))
		}
		return err
	})
	cmd.Flags().BoolVarP(&options.Recursive, "recursive", "R", false, "delete a directory with all that is in it (also -r)")
	cmd.Flags().BoolVarP(&options.Recursive, "r", "r", false, "")
	cmd.Flags().Lookup("r").Hidden = true
	cmd.Flags().BoolVarP(&options.Unchecked, "unchecked", "U", false, "also delete what the under-store has there and Varve has not seen")
	cmd.Flags().BoolVar(&options.KeepInUFS, "alluxioOnly", false, "leave the under-store as it is; files that it lacks are deleted all the same")
	return cmd
}
