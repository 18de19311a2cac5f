package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func count(a *app.App) *cobra.Command {
	var human, json bool
	cmd := eachPath(a, "count [-h] <path>...", "Count the files, directories and bytes below a path", func(s *session, path string) error {
		sum, err := s.client.Summarize(s.ctx, path)
		switch below := max(sum.Directories-1, 0); {
		case sum == sdk.Summary{}:
		case json:
			s.JSON(map[string]any{"path": shown(path), "files": sum.Files, "directories": below, "size": sum.Size})
		default:
			s.Print("%-25s%-25s%-15s", "File Count", "Folder Count", "Folder Size")
			s.Print("%-25d%-25d%-15s", sum.Files, below, sizeText(sum.Size, human))
		}
		return err
	})
	keepH(cmd, &human)
	return app.JSONFlag(cmd, &json)
}
