package shell

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func stat(a *app.App) *cobra.Command {
	return eachPath(a, "stat <path>...", "Describe files and directories, with their blocks", func(s *session, path string) error {
		info, err := s.client.Stat(s.ctx, path)
		if err != nil {
			return err
		}
		mounts, err := s.client.Mounts(s.ctx)
		if err != nil {
			return err
		}
		d := description{session: s, info: info}
		d.mount, d.ufsPath = app.Locate(mounts, info.Path)
		d.print(shown(path))
		return d.err
	})
}

// description prints an entry with the fields of Alluxio's URIStatus, for the
// scripts that pick them out. Those for what Varve lacks have their idle values.
type description struct {
	*session
	info    *sdk.FileInfo
	mount   sdk.Mount
	ufsPath string
	err     error
}

func (d *description) print(path string) {
	info, isDir := d.info, d.info.IsDir()
	kind, length, replicationMax := "file", info.Size(), -1
	cached, inMemory := percent(info.CachedBytes, length), percent(info.MemoryBytes, length)
	if isDir {
		kind, length, replicationMax, cached, inMemory = "directory", info.Children, 0, 0, 0
	}
	modified, rights := info.ModTime().UnixMilli(), info.Mode().String()[1:]

	d.Print("%s is a %s path.", path, kind)
	d.text("URIStatus{info=FileInfo{fileId=%d, name=%s, path=%s, ufsPath=%s, length=%d, blockSizeBytes=%d, creationTimeMs=%d, ",
		info.ID, strings.Trim(info.Name(), "/"), info.Path, d.ufsPath, length, info.BlockSize, info.Created.UnixMilli())
	d.text("completed=%t, folder=%t, pinned=false, pinnedlocation=[], cacheable=%t, persisted=%t, blockIds=[",
		info.Complete, isDir, !isDir, info.Persistence == sdk.Persisted)
	d.blocks(", ", func(b sdk.Block) string { return b.ID })
	d.text("], inMemoryPercentage=%d, lastModificationTimesMs=%d, ttl=-1, lastAccessTimesMs=%d, ttlAction=DELETE, ", inMemory, modified, modified)
	d.text("owner=%s, group=%s, mode=%d, persistenceState=%s, mountPoint=%t, replicationMax=%d, replicationMin=0, fileBlockInfos=[",
		info.Owner, info.Group, info.Mode().Perm(), info.Persistence, info.Path == d.mount.Path, replicationMax)
	d.blocks(", ", func(b sdk.Block) string {
		return fmt.Sprintf("FileBlockInfo{blockInfo=%s, offset=%d, ufsLocations=[]}", blockInfo(b), b.Offset)
	})
	d.Print("], mountId=%d, inAlluxioPercentage=%d, ufsFingerprint=%s, acl=user::%s,group::%s,other::%s, defaultAcl=}, cacheContext=null}",
		d.mount.ID, cached, info.UFSVersion, rights[:3], rights[3:6], rights[6:])

	switch {
	case isDir:
	case length == 0:
		d.Print("This file does not contain any blocks.")
	default:
		d.Print("Containing the following blocks: ")
		d.blocks("\n", blockInfo)
		d.Print("")
	}
	if info.PersistHeld != "" {
		d.Print("It is not being persisted yet: %s", info.PersistHeld)
	}
	if info.PersistError != "" {
		d.Print("The last attempt to persist it failed, and will be repeated: %s", info.PersistError)
	}
}

func (d *description) text(format string, args ...any) {
	_, _ = d.Out.WriteString(app.Plain(fmt.Sprintf(format, args...))) // the final flush reports a failure
}

// blocks asks the master each time, since a file may have any number of them.
// A user who may not read the file is shown none.
func (d *description) blocks(separator string, format func(sdk.Block) string) {
	if d.info.Size() == 0 || d.err != nil {
		return
	}
	for block, err := range d.client.Blocks(d.ctx, d.info.Path) {
		if err != nil {
			if !errors.Is(err, fs.ErrPermission) {
				d.err = err
			}
			return
		}
		if block.Offset > 0 {
			_, _ = d.Out.WriteString(separator)
		}
		d.text("%s", format(block))
	}
}

func blockInfo(block sdk.Block) string {
	locations := make([]string, len(block.Copies))
	for i, c := range block.Copies {
		locations[i] = fmt.Sprintf("BlockLocation{workerId=%d, address=WorkerNetAddress{host=%s, rpcPort=%d, dataPort=%[3]d}, tierAlias=%s, mediumType=%s}",
			c.WorkerID, c.Host, c.Port, c.Tier, c.Medium)
	}
	return fmt.Sprintf("BlockInfo{id=%s, length=%d, locations=[%s]}", block.ID, block.Length, strings.Join(locations, ", "))
}
