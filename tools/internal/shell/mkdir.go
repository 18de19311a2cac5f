package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func mkdir(a *app.App) *cobra.Command {
	return eachPath(a, "mkdir <path>...", "Make directories, and their parents", func(s *session, path string) error {
		err := s.client.Mkdir(s.ctx, path, &sdk.MkdirOptions{Parents: true})
		if err == nil {
			s.Say("Successfully created directory %s", shown(path))
		}
		return err
	})
}
