package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/fleet"

	"github.com/varvefs/varve/tools/internal/admin"
	"github.com/varvefs/varve/tools/internal/app"
)

func getCapacityBytes(a *app.App) *cobra.Command {
	return total(a, "getCapacityBytes", "Print the capacity of the live workers", func(t fleet.Totals) { a.Print("Capacity Bytes: %d", t.Capacity) })
}

func getUsedBytes(a *app.App) *cobra.Command {
	return total(a, "getUsedBytes", "Print the space in use on the live workers", func(t fleet.Totals) { a.Print("Used Bytes: %d", t.Used) })
}

func total(a *app.App, name, short string, show func(fleet.Totals)) *cobra.Command {
	return admin.Call(a, name, short, cobra.NoArgs, func(c *admin.Cluster) error {
		workers, err := c.Workers()
		if err == nil {
			show(fleet.Sum(workers))
		}
		return err
	})
}
