// Varve is the one binary: the daemons, the shell and the tools around them.
package main

//go:generate go test -run TestShellReference . -update

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/version"
	"github.com/varvefs/varve/tools/internal/admin"
	"github.com/varvefs/varve/tools/internal/app"
	"github.com/varvefs/varve/tools/internal/daemon"
	"github.com/varvefs/varve/tools/internal/issuer"
	"github.com/varvefs/varve/tools/internal/runtests"
	"github.com/varvefs/varve/tools/internal/settings"
	"github.com/varvefs/varve/tools/internal/shell"
)

// links are the commands that the binary stands for under other names.
var links = map[string][]string{"alluxio-start.sh": {"start", "--restart"}, "alluxio-stop.sh": {"stop"}}

func main() {
	os.Exit(app.Run(slices.Concat(links[filepath.Base(os.Args[0])], os.Args[1:]), commands))
}

func commands(a *app.App) *cobra.Command {
	root := app.Group("varve", "Varve is a distributed cache and one namespace over your storage", app.ExitUsage)
	root.Long = root.Short + ".\n\n-Dkey=value, anywhere on a command line, sets a configuration key for that command."
	root.Version = version.Version
	root.AddCommand(shell.Command(a), admin.Command(a), admin.LogLevel(a), runtests.Command(a), issuer.Command(a), versionCommand(a))
	root.AddCommand(daemon.Commands(a)...)
	root.AddCommand(settings.Commands(a)...)
	app.Lacks(root, app.ExitUsage, map[string]string{
		"job":                        "there is no job service; fs load --progress and --stop follow a submitted load",
		"bootstrapConf":              "put alluxio.master.hostname into conf/alluxio-site.properties",
		"readJournal upgradeJournal": "Varve has a journal of its own; mount the same under-stores, and their files appear",
		"killAll":                    "use varve stop all",
		"copyDir clearCache collectInfo docGen runClass":                                              "it is one of Alluxio's own scripts, and Varve needs none like it",
		"runUfsTests runUfsIOTest runHdfsMountTests runHmsTests runJournalCrashTest runMiniBenchmark": "fs mount tries a store, and runTests --directory writes and reads through it",
	})
	return root
}
