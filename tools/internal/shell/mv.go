package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

func mv(a *app.App) *cobra.Command {
	return connected(a, "mv <src> <dst>", "Rename a file or a directory; dst must not exist", cobra.ExactArgs(2), func(s *session) error {
		return s.confirm(s.client.Rename(s.ctx, s.args[0], s.args[1]), "Renamed %s to %s", shown(s.args[0]), shown(s.args[1]))
	})
}
