package daemon

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

// A target is what start, stop and validateEnv are given: roles, here or on the hosts of
// their list in the conf dir.
type target struct {
	roles  []string
	remote bool
}

var targets = map[string]target{
	"local": {roles: []string{"local"}}, "master": {roles: []string{"master"}}, "worker": {roles: []string{"worker"}},
	"all": {[]string{"master", "worker"}, true}, "masters": {[]string{"master"}, true}, "workers": {[]string{"worker"}, true},
}

// replaced has Alluxio's other processes. Where Varve does their work, a script can go on.
var replaced = []struct {
	names, advice string
	code          int
}{
	{"secondary_master", "every master takes its own snapshots; for a standby, list three in alluxio.master.embedded.journal.addresses", 0},
	{"job_master job_masters job_worker job_workers", "the master and the workers persist, load and replicate by themselves", 0},
	{"proxy proxies", "Varve has no REST or S3 gateway; use the Go SDK, the Hadoop client or Thrift", app.ExitUsage},
	{"logserver", "each daemon logs to alluxio.logs.dir, or in the foreground to standard error, for your own collector", app.ExitUsage},
}

// targetCommand makes a command whose first argument is a target or one of some more words.
// Any failure exits with 1, as Alluxio's scripts do.
func targetCommand(a *app.App, use, short string, more []string, run func(ctx context.Context, name string, rest []string) error) *cobra.Command {
	valid := append(slices.Sorted(maps.Keys(targets)), more...)
	return &cobra.Command{Use: use, Short: short, ValidArgs: valid, Args: cobra.RangeArgs(1, 2), RunE: func(cmd *cobra.Command, args []string) error {
		for _, r := range replaced {
			if slices.Contains(strings.Fields(r.names), args[0]) {
				a.Warn("There is no %s to %s: %s.", args[0], cmd.Name(), r.advice)
				return &app.Exit{Code: r.code}
			}
		}
		err := fmt.Errorf("%s cannot take %q; it takes %s", cmd.Name(), args[0], strings.Join(valid, ", "))
		if slices.Contains(valid, args[0]) {
			err = run(cmd.Context(), args[0], args[1:])
		}
		if err != nil {
			return &app.Exit{Code: app.ExitUsage, Err: err}
		}
		return nil
	}}
}
