// Package settings has the commands that show and check the configuration.
package settings

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/tools/internal/app"
	"github.com/varvefs/varve/workerd"
)

// Commands returns getConf and validateConf.
func Commands(a *app.App) []*cobra.Command { return []*cobra.Command{getConf(a), validateConf(a)} }

func validateConf(a *app.App) *cobra.Command {
	return &cobra.Command{
		Use: "validateConf", Short: "Check the configuration; prints nothing if all is well", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			config, err := a.Load(conf.AnyRole)
			if err != nil {
				return err
			}
			for _, warning := range config.Warnings() {
				a.Warn("warning: %s", warning)
			}
			if err := config.Validate(); err != nil {
				return err
			}
			return workerd.Validate(config)
		},
	}
}
