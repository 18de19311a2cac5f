package admin

import (
	"fmt"
	"net"
	"time"

	"github.com/varvefs/varve/internal/fleet"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func report(a *app.App) *cobra.Command {
	var json bool
	summarize := func(c *Cluster) error {
		workers, err := c.Workers()
		switch totals := fleet.Sum(workers); {
		case err != nil:
		case json:
			a.JSON(map[string]any{
				"master": c.Leader.Address, "started": time.UnixMilli(c.Leader.StartedMs), "version": c.Leader.Version, "safeMode": c.Leader.SafeMode,
				"liveWorkers": totals.Live, "lostWorkers": totals.Lost, "decommissionedWorkers": totals.Decommissioned,
				"capacity": totals.Capacity, "used": totals.Used, "tiers": totals.Tiers,
			})
		default:
			printSummary(a, c.Leader, totals)
		}
		return err
	}
	unknown := func(_ *cobra.Command, args []string) error {
		if len(args) > 0 {
			return fmt.Errorf("there is no report %q; there are summary, capacity, metrics and ufs", args[0])
		}
		return nil
	}
	cmd := Call(a, "report [summary|capacity|metrics|ufs]", "Describe the cluster; by default, the summary", unknown, summarize)
	cmd.AddCommand(Call(a, "summary", "Sum up the master and the workers", cobra.NoArgs, summarize), reportCapacity(a, &json), reportMetrics(a, &json), reportUFS(a, &json))
	for _, each := range append(cmd.Commands(), cmd) {
		app.JSONFlag(each, &json)
	}
	app.Lacks(cmd, app.ExitFailure, map[string]string{
		"jobservice": "there is no job service; fs load --progress follows a submitted load",
	})
	return cmd
}

func printCapacity(a *app.App, totals fleet.Totals) {
	a.Print("    Total Capacity: %s", bytesize.Format(totals.Capacity))
	for _, tier := range totals.Tiers {
		a.Print("        Tier: %s  Size: %s", tier.Tier, bytesize.Format(tier.Capacity))
	}
	a.Print("    Used Capacity: %s", bytesize.Format(totals.Used))
	for _, tier := range totals.Tiers {
		a.Print("        Tier: %s  Size: %s", tier.Tier, bytesize.Format(tier.Used))
	}
}

func printSummary(a *app.App, master *api.DescribeResponse, totals fleet.Totals) {
	_, port, _ := net.SplitHostPort(master.Address)
	started := time.UnixMilli(master.StartedMs)
	up := max(0, int(time.Since(started).Seconds()))
	a.Print("Alluxio cluster summary: ")
	a.Print("    Master Address: %s", master.Address)
	a.Print("    Web Port: %d", master.WebPort)
	a.Print("    Rpc Port: %s", port)
	a.Print("    Started: %s", app.Timestamp(started))
	a.Print("    Uptime: %d day(s), %d hour(s), %d minute(s), and %d second(s)", up/86400, up/3600%24, up/60%60, up%60)
	a.Print("    Version: %s", master.Version)
	a.Print("    Safe Mode: %t", master.SafeMode)
	a.Print("    Zookeeper Enabled: false")
	a.Print("    Raft-based Journal: true")
	a.Print("    Raft Journal Addresses: ")
	for _, m := range master.Masters {
		a.Print("        %s", journalAddress(m))
	}
	a.Print("    Live Workers: %d", totals.Live)
	a.Print("    Lost Workers: %d", totals.Lost)
	if totals.Decommissioned > 0 {
		a.Print("    Decommissioned Workers: %d (among the live)", totals.Decommissioned)
	}
	printCapacity(a, totals)
	a.Print("    Free Capacity: %s", bytesize.Format(max(0, totals.Capacity-totals.Used)))
	if totals.Reserved > 0 {
		a.Print("    Reserved Capacity: %s (part of the free, kept for swaps between tiers)", bytesize.Format(totals.Reserved))
		for _, tier := range totals.Tiers {
			a.Print("        Tier: %s  Size: %s", tier.Tier, bytesize.Format(tier.Reserved))
		}
	}
	printTroubles(a, totals)
}

func printTroubles(a *app.App, totals fleet.Totals) {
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
		a.Print("    Unknown Blocks Kept: %d (only copies from before a format, or after a restored backup; formatWorker deletes them with all other blocks)", totals.Foreign)
	}
}
