package shell

import (
	"net"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/admin"
	"github.com/varvefs/varve/tools/internal/app"
)

func leader(a *app.App) *cobra.Command {
	return admin.Call(a, "leader", "Print the host of the leading master", cobra.NoArgs, func(c *admin.Cluster) error {
		host, _, err := net.SplitHostPort(c.Leader.Address)
		a.Print("masterInfo says more than this command")
		a.Print("%s", host)
		return err
	})
}

func masterInfo(a *app.App) *cobra.Command {
	return admin.Call(a, "masterInfo", "Print the addresses of the masters", cobra.NoArgs, func(c *admin.Cluster) error {
		a.Print("Current leader master: %s", c.Leader.Address)
		var all []string
		for _, m := range c.Leader.Masters {
			all = append(all, m.RpcAddress)
		}
		a.Print("All masters: [%s]", strings.Join(all, ", "))
		return nil
	})
}
