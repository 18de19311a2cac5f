// Package admin is "varve fsadmin".
package admin

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

// Command returns "fsadmin" with its subcommands.
func Command(a *app.App) *cobra.Command {
	cmd := app.Group("fsadmin", "Look after the cluster", app.ExitFailure)
	cmd.AddCommand(report(a))
	return cmd
}
