package shell

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

// Completion gives up at these limits, since somebody is waiting at the keyboard.
const (
	completionTime = 2 * time.Second
	maxCompletions = 1000
)

// completePath offers Varve's paths, except where a command takes a local one.
func completePath(a *app.App) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, begun string) (paths []string, _ cobra.ShellCompDirective) {
		if cmd.Name() == "copyFromLocal" && len(args) == 0 || cmd.Name() == "copyToLocal" && len(args) > 0 {
			return nil, cobra.ShellCompDirectiveDefault
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), completionTime)
		defer cancel()
		client, err := a.Connect(ctx, nil)
		if err != nil {
			return nil, cobra.ShellCompDirectiveError
		}
		defer client.Close()
		directive := cobra.ShellCompDirectiveNoFileComp
		for info, err := range client.List(ctx, "/"+begun[:strings.LastIndex(begun, "/")+1], nil) {
			switch {
			case err != nil || len(paths) == maxCompletions:
				return paths, directive
			case !strings.HasPrefix(info.Path, begun) || app.Plain(info.Path) != info.Path:
			case info.IsDir():
				paths, directive = append(paths, info.Path+"/"), directive|cobra.ShellCompDirectiveNoSpace
			default:
				paths = append(paths, info.Path)
			}
		}
		return paths, directive
	}
}
