// Varve is the one binary: the daemons, the shell and the tools around them.
package main

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/version"
	"github.com/varvefs/varve/tools/internal/admin"
	"github.com/varvefs/varve/tools/internal/app"
	"github.com/varvefs/varve/tools/internal/daemon"
	"github.com/varvefs/varve/tools/internal/runtests"
	"github.com/varvefs/varve/tools/internal/settings"
	"github.com/varvefs/varve/tools/internal/shell"
)

// links are the commands that the binary stands for under other names.
var links = map[string]string{"alluxio-start.sh": "start", "alluxio-stop.sh": "stop"}

func main() {
	args := os.Args[1:]
	if command, ok := links[filepath.Base(os.Args[0])]; ok {
		args = append([]string{command}, args...)
	}
	os.Exit(app.Run(args, func(a *app.App) *cobra.Command {
		root := app.Group("varve", "Varve is a distributed cache and one namespace over your storage", app.ExitUsage)
		root.Long = root.Short + ".\n\n-Dkey=value, anywhere on a command line, sets a configuration key for that command."
		root.Version = version.Version
		root.AddCommand(shell.Command(a), admin.Command(a), runtests.Command(a), versionCommand(a))
		root.AddCommand(daemon.Commands(a)...)
		root.AddCommand(settings.Commands(a)...)
		return root
	}))
}
