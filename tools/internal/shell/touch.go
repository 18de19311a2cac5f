package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func touch(a *app.App) *cobra.Command {
	return eachPath(a, "touch <path>...", "Make empty files", func(s *session, path string) error {
		err := s.client.WriteFile(s.ctx, path, nil, &sdk.CreateOptions{NoParents: true})
		if err == nil {
			s.Say("%s has been created", shown(path))
		}
		return err
	})
}
