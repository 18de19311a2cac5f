package admin

import (
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func report(a *app.App) *cobra.Command {
	return &cobra.Command{
		Use: "report [summary]", Short: "Summarise the master and the workers",
		ValidArgs: []string{"summary"}, Args: cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			cluster, err := a.Cluster(nil)
			if err != nil {
				return err
			}
			defer cluster.Close()
			master, err := cluster.Master().Describe(cmd.Context(), &api.DescribeRequest{})
			if err != nil {
				return err
			}
			totals, err := Sum(cmd.Context(), cluster)
			if err == nil {
				printSummary(a, master, totals)
			}
			return err
		},
	}
}

func printSummary(a *app.App, master *api.DescribeResponse, totals Totals) {
	_, port, _ := net.SplitHostPort(master.Address)
	started := time.UnixMilli(master.StartedMs)
	up := max(0, int(time.Since(started).Seconds()))
	a.Print("Alluxio cluster summary: ")
	a.Print("    Master Address: %s", master.Address)
	a.Print("    Rpc Port: %s", port)
	a.Print("    Started: %s", app.Timestamp(started))
	a.Print("    Uptime: %d day(s), %d hour(s), %d minute(s), and %d second(s)", up/86400, up/3600%24, up/60%60, up%60)
	a.Print("    Version: %s", master.Version)
	a.Print("    Safe Mode: %t", master.SafeMode)
	a.Print("    Zookeeper Enabled: false")
	a.Print("    Raft-based Journal: true")
	a.Print("    Raft Journal Addresses: ")
	a.Print("        %s", master.Address)
	a.Print("    Live Workers: %d", totals.Live)
	a.Print("    Lost Workers: %d", totals.Lost)
	a.Print("    Total Capacity: %s", bytesize.Format(totals.Capacity))
	for _, tier := range totals.Tiers {
		a.Print("        Tier: %s  Size: %s", tier.Tier, bytesize.Format(tier.Capacity))
	}
	a.Print("    Used Capacity: %s", bytesize.Format(totals.Used))
	for _, tier := range totals.Tiers {
		a.Print("        Tier: %s  Size: %s", tier.Tier, bytesize.Format(tier.Used))
	}
	a.Print("    Free Capacity: %s", bytesize.Format(max(0, totals.Capacity-totals.Used)))
	if totals.Reserved > 0 {
		a.Print("    Reserved Capacity: %s (part of the free, kept for swaps between tiers)", bytesize.Format(totals.Reserved))
		for _, tier := range totals.Tiers {
			a.Print("        Tier: %s  Size: %s", tier.Tier, bytesize.Format(tier.Reserved))
		}
	}
	for _, worker := range totals.Troubled {
		for _, dir := range worker.Usage.Troubles {
			state := "Full Device"
			if dir.Failed {
				state = "Failed Dir"
			}
			a.Print("    %s: %s in tier %s of worker %s (%s)", state, dir.Path, dir.Tier, rpc.HostPort(worker.Address), dir.Cause)
		}
	}
	if totals.BadBlocks > 0 {
		a.Print("    Bad Blocks Dropped: %d (the workers' logs name them)", totals.BadBlocks)
	}
	if totals.Foreign > 0 {
		a.Print("    Unknown Blocks Kept: %d (only copies from before the master's format; formatWorker deletes them)", totals.Foreign)
	}
}
