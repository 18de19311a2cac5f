package shell

import (
	"errors"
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
	recursiveFlag(cmd, &options.Recursive, "delete a directory with all that is in it")
	cmd.Flags().BoolFuncP("deleteMountPoint", "m", "", func(string) error { return errors.New("rm takes no mount point; unmount it first") })
	cmd.Flags().Lookup("deleteMountPoint").Hidden = true
	a.Idle(cmd, "syncParentNextTime", true, "after --alluxioOnly the parent is always listed again")
	cmd.Flags().BoolVarP(&options.Unchecked, "unchecked", "U", false, "also delete what the under-store has there and Varve has not seen")
	cmd.Flags().BoolVar(&options.KeepInUFS, "alluxioOnly", false, "leave the under-store as it is; files that it lacks are deleted all the same")
	return cmd
}
