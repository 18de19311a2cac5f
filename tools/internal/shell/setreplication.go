package shell

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func setReplication(a *app.App) *cobra.Command {
	var options sdk.ReplicationOptions
	var least, most int
	cmd := eachPath(a, "setReplication [-R] [--min <n>] [--max <n>] <path>...", "Set how many cached copies each block is to have", func(s *session, path string) error {
		if err := s.client.SetReplication(s.ctx, path, &options); err != nil {
			return err
		}
		if s.Print("Changed the replication level of %s", shown(path)); options.Max != nil {
			s.Print("replicationMax was set to %d", most)
		}
		if options.Min != nil {
			s.Print("replicationMin was set to %d", least)
		}
		s.Say("")
		return nil
	})
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("min") {
			options.Min = &least
		}
		if cmd.Flags().Changed("max") {
			options.Max = &most
		}
		if options.Min == nil && options.Max == nil {
			return errors.New("give --min, --max or both")
		}
		return nil
	}
	cmd.Flags().IntVar(&least, "min", 0, "the fewest, which are never evicted; above 0 it pins the file")
	cmd.Flags().IntVar(&most, "max", 0, "the most; -1 is any number, and 0 keeps the file out of the cache")
	recursiveFlag(cmd, &options.Recursive, "set them for every file in a tree")
	return app.Explain(cmd, "The workers catch up in the background; stat says why if they cannot.")
}
