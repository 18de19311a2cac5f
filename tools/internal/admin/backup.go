package admin

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func backup(a *app.App) *cobra.Command {
	request := new(api.BackupRequest)
	cmd := Call(a, "backup [<dir>] [--local]", "Write the namespace to a file that start -i restores", cobra.MaximumNArgs(1), func(c *Cluster) error {
		if request.RequestID = c.RequestID(); len(c.args) > 0 {
			request.Directory = c.args[0]
		}
		done, err := c.Master().Backup(c.ctx, request)
		if err == nil {
			a.Print("Backup Host        : %s", hostOf(done.Address))
			a.Print("Backup URI         : %s", done.URI)
			a.Print("Backup Entry Count : %d", done.Entries)
		}
		return err
	})
	cmd.Flags().BoolVar(&request.OnMaster, "local", false, "write to the leader's own disk, and not beside the root under-store")
	for _, flag := range []string{"allow-leader", "bypass-delegation"} {
		a.Idle(cmd, flag, false, "the leader always writes the backup, and goes on serving meanwhile")
	}
	return app.Explain(cmd, "It has names, attributes and mounts with their credentials, and none of the files' bytes. The folder is by default alluxio.master.backup.directory.")
}
