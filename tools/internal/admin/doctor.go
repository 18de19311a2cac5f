package admin

import (
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/varvefs/varve/internal/fleet"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func doctor(a *app.App) *cobra.Command {
	args := cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs)
	cmd := Call(a, "doctor [configuration|storage]", "Look for keys that differ between the daemons, and for dirs and files in trouble", args, func(c *Cluster) error {
		workers, err := c.Workers()
		if err == nil && !slices.Contains(c.args, "storage") {
			err = compareSettings(a, c, workers)
		}
		if err != nil || slices.Contains(c.args, "configuration") {
			return err
		}
		checkDirs(a, workers)
		return checkFiles(a, c)
	})
	cmd.ValidArgs = []string{"configuration", "storage"}
	return app.Explain(cmd, "It exits with 0 whatever it finds.")
}

func checkDirs(a *app.App, workers []*api.WorkerInfo) {
	totals := fleet.Sum(workers)
	if len(totals.Troubled) == 0 {
		a.Print("All worker storage paths are in working state.")
	} else {
		a.Print("Some worker storage paths are not in working state:")
	}
	printTroubles(a, totals)
	for _, w := range workers {
		if fleet.StateOf(w) == "LOST" {
			a.Print("Worker %s is lost or stopped, with %d blocks.", rpc.HostPort(w.Address), w.Usage.Blocks)
		}
	}
}

func checkFiles(a *app.App, c *Cluster) error {
	response, err := c.Master().GetMetrics(c.ctx, &api.GetMetricsRequest{})
	if err != nil {
		return err
	}
	counts := map[string]float64{}
	for _, m := range response.Metrics {
		counts[m.Name] = m.Value
	}
	lost, counted := counts["Master.LostFileCount"]
	if !counted {
		a.Print("The master is still counting the files that are not persisted; ask again in a moment.")
	}
	if lost > 0 {
		a.Print("Files that are LOST until a worker returns: %.0f. The master's web pages name them.", lost)
	}
	if failing := counts["Master.FilesFailingToPersist"]; failing > 0 {
		a.Print("Files whose persist is failing: %.0f. The master's web pages name them, and say why.", failing)
	}
	return nil
}

// compareSettings names each key that a worker sets to another value than the master has.
func compareSettings(a *app.App, c *Cluster, workers []*api.WorkerInfo) error {
	response, err := c.Master().GetSettings(c.ctx, &api.GetSettingsRequest{})
	if err != nil {
		return err
	}
	masters := map[string]*api.Setting{}
	for _, s := range response.Settings {
		masters[s.Key] = s
	}
	setters := map[string]map[string][]string{} // the workers, by key and value
	live := slices.DeleteFunc(slices.Clone(workers), func(w *api.WorkerInfo) bool { return !w.Live })
	for _, w := range live {
		response, err := c.Master().GetSettings(c.ctx, &api.GetSettingsRequest{WorkerID: &w.ID})
		if errors.Is(err, fs.ErrNotExist) { // it has just gone
			continue
		}
		if err != nil {
			return err
		}
		for _, s := range response.Settings {
			if own := masters[s.Key]; own == nil || own.Value != s.Value {
				if setters[s.Key] == nil {
					setters[s.Key] = map[string][]string{}
				}
				setters[s.Key][s.Value] = append(setters[s.Key][s.Value], rpc.HostPort(w.Address))
			}
		}
	}
	// The master need not know of a key that all the workers agree on.
	maps.DeleteFunc(setters, func(key string, values map[string][]string) bool {
		agreeing := len(slices.Collect(maps.Values(values))[0])
		return agreeing == len(live) && (masters[key] == nil || masters[key].Source == "DEFAULT")
	})
	if len(setters) == 0 {
		a.Print("No server-side configuration errors or warnings.")
		return nil
	}
	a.Print("Server-side configuration warnings (those properties are recommended to be identical): ")
	for _, key := range slices.Sorted(maps.Keys(setters)) {
		if a.Print("key: %s", key); masters[key] != nil {
			a.Print("    value: %s (the master, %s)", masters[key].Value, c.Leader.Address)
		}
		for _, value := range slices.Sorted(maps.Keys(setters[key])) {
			a.Print("    value: %s (%s)", value, strings.Join(setters[key][value], ", "))
		}
	}
	return nil
}
