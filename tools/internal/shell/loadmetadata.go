package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func loadMetadata(a *app.App) *cobra.Command {
	recursive, options := false, sdk.ListOptions{Reload: true}
	var load func(s *session, path string) error
	load = func(s *session, path string) error {
		for info, err := range s.client.List(s.ctx, path, &options) {
			if err != nil {
				return err
			}
			if recursive && info.IsDir() {
				s.report(load(s, info.Path))
			}
		}
		return s.ctx.Err()
	}
	cmd := eachPath(a, "loadMetadata [-R] [-F] <path>...", "Take in the under-store's entries", load)
	cmd.Flags().BoolVarP(&recursive, "recursive", "R", false, "all that is below too")
	cmd.Flags().BoolVarP(&options.Sync, "force", "F", false, "also take in what has been changed or deleted there")
	return cmd
}

func needsSync(a *app.App) *cobra.Command {
	return eachPath(a, "needsSync <path>...", "Have a tree compared with the under-store as it is next used", func(s *session, path string) error {
		return s.client.NeedsSync(s.ctx, path)
	})
}
