package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/version"
	"github.com/varvefs/varve/tools/internal/app"
)

func versionCommand(a *app.App) *cobra.Command {
	cmd := &cobra.Command{Use: "version [-r [length]]", Short: "Print the version", Args: cobra.MaximumNArgs(1)}
	withRevision := cmd.Flags().BoolP("revision", "r", false, "append the git commit, cut to the given length")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		text, revision := version.Version, version.Revision
		if len(args) == 1 {
			length, err := strconv.Atoi(args[0])
			if err != nil || length < 1 || !*withRevision {
				return fmt.Errorf("%q is not a length after -r", args[0])
			}
			revision = revision[:min(length, len(revision))]
		}
		if *withRevision {
			text += "-" + revision
		}
		a.Print("%s", text)
		return nil
	}
	return cmd
}
