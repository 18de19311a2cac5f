// Package admin is "varve fsadmin".
package admin

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/fleet"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

// Command returns "fsadmin" with its subcommands.
func Command(a *app.App) *cobra.Command {
	cmd := app.Group("fsadmin", "Look after the cluster", app.ExitFailure)
	cmd.AddCommand(report(a), decommission(a), doctor(a), getBlockInfo(a), journal(a), backup(a))
	app.Lacks(cmd, app.ExitFailure, map[string]string{
		"ufs":        "use fs updateMount --readonly",
		"pathConf":   "give a command its keys with -D, or use fs pin, setReplication and setTtl",
		"metrics":    "counters start again only with their daemon; fsadmin report metrics shows them",
		"updateConf": "change the site file, and restart the master",
		"statelock":  "no lock stops the whole master",
	})
	return cmd
}

// A Cluster is a command that has reached the master.
type Cluster struct {
	*rpc.Client
	Leader *api.DescribeResponse
	ctx    context.Context
	args   []string
}

// Call makes a command that talks to the master.
func Call(a *app.App, use, short string, args cobra.PositionalArgs, run func(*Cluster) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		client, err := a.Cluster(nil)
		if err != nil {
			return err
		}
		defer client.Close()
		leader, err := client.Master().Describe(cmd.Context(), &api.DescribeRequest{})
		if err != nil {
			return fmt.Errorf("%w; is the cluster running?", err)
		}
		return run(&Cluster{client, leader, cmd.Context(), args})
	}}
}

// Workers returns the live and the lost, in order of address.
func (c *Cluster) Workers() ([]*api.WorkerInfo, error) {
	workers, _, err := c.ListWorkers(c.ctx)
	fleet.Sort(workers)
	return workers, err
}
