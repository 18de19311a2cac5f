package shell

import (
	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func location(a *app.App) *cobra.Command {
	var json bool
	return app.JSONFlag(eachPath(a, "location <path>...", "Print the host of every copy of every block", func(s *session, path string) error {
		info, err := s.client.Stat(s.ctx, path)
		if err != nil {
			return err
		}
		if !json {
			s.Print("%s with file id %d is on nodes: ", shown(path), info.ID)
		}
		return s.eachCopy(path, func(block sdk.Block, c sdk.Copy) {
			if json {
				s.JSON(map[string]any{"path": info.Path, "block": block.ID, "offset": block.Offset, "length": block.Length, "host": c.Host, "port": c.Port, "tier": c.Tier, "medium": c.Medium})
			} else {
				s.Print("%s", c.Host)
			}
		})
	}), &json)
}

func (s *session) eachCopy(path string, see func(sdk.Block, sdk.Copy)) error {
	for block, err := range s.client.Blocks(s.ctx, path) {
		if err != nil {
			return err
		}
		for _, c := range block.Copies {
			see(block, c)
		}
	}
	return nil
}
