package admin

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/varvefs/varve/internal/fleet"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func reportCapacity(a *app.App, json *bool) *cobra.Command {
	var live, lost bool
	var names []string
	cmd := Call(a, "capacity [-live | -lost | -workers <h1,h2>]", "Show each worker's capacity and use", cobra.NoArgs, func(c *Cluster) error {
		all, err := c.Workers()
		if err != nil {
			return err
		}
		which, workers := "all", all
		switch {
		case live, lost:
			which = map[bool]string{true: "live", false: "lost"}[live]
			workers = slices.DeleteFunc(slices.Clone(all), func(w *api.WorkerInfo) bool { return w.Live != live })
		case names != nil:
			which, workers = "specified", nil
			for _, name := range names {
				found, err := named(all, name)
				a.Fail(err)
				workers = append(workers, found...)
			}
		}
		if *json {
			for _, w := range workers {
				a.JSON(map[string]any{"address": rpc.HostPort(w.Address), "state": fleet.StateOf(w), "silentMs": w.SilentMs, "version": w.Version, "blocks": w.Usage.Blocks, "tiers": w.Usage.Tiers})
			}
		} else {
			printWorkers(a, which, workers, all)
		}
		return nil
	})
	cmd.Annotations = map[string]string{app.OneDash: "yes"}
	cmd.Flags().BoolVar(&live, "live", false, "only the live workers")
	cmd.Flags().BoolVar(&lost, "lost", false, "only the lost workers")
	cmd.Flags().StringSliceVar(&names, "workers", nil, "only the workers on these hosts")
	app.OneOf(cmd, "live", "lost", "workers")
	return cmd
}

func named(workers []*api.WorkerInfo, name string) ([]*api.WorkerInfo, error) {
	found := slices.DeleteFunc(slices.Clone(workers), func(w *api.WorkerInfo) bool { return !rpc.Names(name, w.Address) })
	if len(found) == 0 {
		return nil, fmt.Errorf("the master knows no worker %q; fsadmin report capacity lists them", name)
	}
	return found, nil
}

func printWorkers(a *app.App, which string, workers, all []*api.WorkerInfo) {
	if len(workers) == 0 {
		a.Print("No workers found.")
		return
	}
	totals := fleet.Sum(workers)
	used := totals.Used * 100 / max(totals.Capacity, 1)
	a.Print("Capacity information for %s workers: ", which)
	printCapacity(a, totals)
	a.Print("    Used Percentage: %d%%", used)
	a.Print("    Free Percentage: %d%%", 100-used)
	a.Print("")

	var tiers []string
	for _, w := range workers {
		for _, tier := range w.Usage.Tiers {
			if !slices.Contains(tiers, tier.Tier) {
				tiers = append(tiers, tier.Tier)
			}
		}
	}
	table := tabwriter.NewWriter(a.Out, 14, 0, 3, ' ', 0)
	row := func(cells ...[]string) {
		all := slices.Concat(cells...)
		if len(tiers) == 1 { // whose column is the total
			all = slices.Delete(all, 3, 4)
		}
		for i := range all {
			all[i] = app.Plain(all[i])
		}
		_, _ = fmt.Fprintln(table, strings.Join(all, "\t")) // the final flush reports a failure
	}
	row([]string{"Worker Name", "Last Heartbeat", "Storage", "Total"}, tiers, []string{"Version", "State"})
	for _, w := range workers {
		name := w.Address.Host
		if sharing, _ := named(all, name); len(sharing) > 1 {
			name = rpc.HostPort(w.Address)
		}
		capacities, uses := cellsOf(w, tiers)
		row([]string{name, fmt.Sprint(w.SilentMs / 1000), "capacity"}, capacities, []string{w.Version, fleet.StateOf(w)})
		row([]string{"", "", "used"}, uses, []string{"", ""})
	}
	_ = table.Flush()
}

// cellsOf returns a worker's total, and then each tier.
func cellsOf(w *api.WorkerInfo, tiers []string) (capacities, uses []string) {
	capacities, uses = slices.Repeat([]string{"-"}, len(tiers)+1), slices.Repeat([]string{"-"}, len(tiers)+1)
	set := func(at int, capacity, used int64) {
		capacities[at], uses[at] = bytesize.Format(capacity), fmt.Sprintf("%s (%d%%)", bytesize.Format(used), used*100/max(capacity, 1))
	}
	var capacity, used int64
	for _, tier := range w.Usage.Tiers {
		set(1+slices.Index(tiers, tier.Tier), tier.Capacity, tier.Used)
		capacity, used = capacity+tier.Capacity, used+tier.Used
	}
	set(0, capacity, used)
	return capacities, uses
}
