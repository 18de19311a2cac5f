package admin

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func getBlockInfo(a *app.App) *cobra.Command {
	return Call(a, "getBlockInfo <id>", "Say where a block is, and whose it is", cobra.ExactArgs(1), func(c *Cluster) error {
		contentID, index, ok := layout.ParseBlockName(c.args[0])
		if !ok {
			return fmt.Errorf("%q is not a block id; fs stat shows them, like %s", c.args[0], layout.BlockName(0x1a2b3c0000000002, 0))
		}
		errNoFile := fmt.Errorf("no file has the block %s", c.args[0])
		file, err := c.Master().Stat(c.ctx, &api.StatRequest{ContentID: &contentID})
		if errors.Is(err, fs.ErrNotExist) {
			return errNoFile
		}
		if err != nil {
			return err
		}
		client, err := a.Connect(c.ctx, nil)
		if err != nil {
			return err
		}
		defer client.Close()
		for block, err := range client.Blocks(c.ctx, file.Info.Path) {
			if err != nil {
				return err
			}
			if block.ID == layout.BlockName(contentID, index) {
				a.Print("%s", BlockInfo(block))
				a.Print("This block belongs to file {id=%d, path=%s}", file.Info.FileID, file.Info.Path)
				return nil
			}
		}
		return errNoFile
	})
}

// BlockInfo describes a block as Alluxio does.
func BlockInfo(block sdk.Block) string {
	locations := make([]string, len(block.Copies))
	for i, c := range block.Copies {
		locations[i] = fmt.Sprintf("BlockLocation{workerId=%d, address=WorkerNetAddress{host=%s, rpcPort=%d, dataPort=%[3]d}, tierAlias=%s, mediumType=%s}",
			c.WorkerID, c.Host, c.Port, c.Tier, c.Medium)
	}
	return fmt.Sprintf("BlockInfo{id=%s, length=%d, locations=[%s]}", block.ID, block.Length, strings.Join(locations, ", "))
}
