package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func touch(a *app.App) *cobra.Command {
	return eachName(a, "touch <path>...", "Make empty files", func(s *session, path string) error {
		return s.confirm(s.client.WriteFile(s.ctx, path, nil, &sdk.CreateOptions{NoParents: true}), "%s has been created", shown(path))
	})
}
