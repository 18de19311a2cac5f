package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func free(a *app.App) *cobra.Command {
	var options sdk.FreeOptions
	cmd := eachPath(a, "free [-f] <path>...", "Drop files and trees from the cache", func(s *session, path string) error {
		return s.confirm(s.client.Free(s.ctx, path, &options), "%s was successfully freed from Alluxio space.", shown(path))
	})
	cmd.Flags().BoolVarP(&options.Force, "force", "f", false, "unpin what is pinned, and free that too")
	return app.Explain(cmd, "A file that is not persisted is never freed.")
}
