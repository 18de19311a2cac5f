package admin

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func reportUFS(a *app.App, json *bool) *cobra.Command {
	return &cobra.Command{Use: "ufs", Short: "List the mounts", Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		client, err := a.Connect(cmd.Context(), nil)
		if err != nil {
			return err
		}
		defer client.Close()
		if !*json {
			a.Print("Alluxio under storage system information:")
		}
		return ListMounts(cmd.Context(), a, client, *json)
	}}
}

// ListMounts asks no store for its size, so that one that hangs does not hold it up.
func ListMounts(ctx context.Context, a *app.App, client *sdk.Client, json bool) error {
	mounts, err := client.Mounts(ctx)
	var uriWidth, pathWidth int
	for _, m := range mounts {
		uriWidth, pathWidth = max(uriWidth, len(m.URI)), max(pathWidth, len(m.Path))
	}
	not := map[bool]string{false: "not "}
	for _, m := range mounts {
		if json {
			a.JSON(map[string]any{"path": m.Path, "uri": m.URI, "readOnly": m.ReadOnly, "shared": m.Shared, "properties": m.Properties})
			continue
		}
		var properties []string
		for _, key := range slices.Sorted(maps.Keys(m.Properties)) {
			properties = append(properties, key+"="+m.Properties[key])
		}
		a.Print("%-*s  on  %-*s  (%s, capacity=-1B, used=-1B, %sread-only, %sshared, properties={%s})",
			uriWidth, m.URI, pathWidth, m.Path, kindOf(m.URI), not[m.ReadOnly], not[m.Shared], strings.Join(properties, ", "))
	}
	return err
}

func kindOf(uri string) string {
	switch scheme, _, _ := strings.Cut(strings.ToLower(uri), ":"); scheme {
	case "hdfs":
		return scheme
	case "s3", "s3a":
		return "s3"
	default:
		return "local"
	}
}
