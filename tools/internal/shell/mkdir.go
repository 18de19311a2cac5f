package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func mkdir(a *app.App) *cobra.Command {
	return eachName(a, "mkdir <path>...", "Make directories, and their parents", func(s *session, path string) error {
		return s.confirm(s.client.Mkdir(s.ctx, path, &sdk.MkdirOptions{Parents: true}), "Successfully created directory %s", shown(path))
	})
}
