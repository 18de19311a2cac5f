package shell

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/admin"
	"github.com/varvefs/varve/tools/internal/app"
)

type statting struct {
	format     string
	byID, json bool
}

func stat(a *app.App) *cobra.Command {
	o := new(statting)
	cmd := eachPath(a, "stat [-f <format>] [--file-id] <path>...", "Describe files and directories, with their blocks", o.run)
	cmd.Flags().StringVarP(&o.format, "format", "f", "", "print only this: %N name, %z bytes, %u owner, %g group, %i id, %b blocks, %y time of change, %Y the same in ms")
	cmd.Flags().BoolVar(&o.byID, "file-id", false, "take ids in place of paths")
	return app.JSONFlag(cmd, &o.json)
}

func (o *statting) find(s *session, arg string) (*sdk.FileInfo, error) {
	if !o.byID {
		return s.client.Stat(s.ctx, arg)
	}
	id, err := strconv.ParseInt(arg, 10, 64)
	if err != nil {
		return nil, fmt.Errorf("%q is not a file id", arg)
	}
	info, err := s.client.StatID(s.ctx, id)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("no file has the id %d", id)
	}
	return info, err
}

func (o *statting) run(s *session, path string) error {
	info, err := o.find(s, path)
	switch {
	case err != nil:
		return err
	case o.json:
		s.JSON(entryOf(info))
		return nil
	case o.format != "":
		_, err := s.Out.WriteString(fillIn(o.format, info) + "\n")
		return err
	case o.byID:
		path = info.Path
	}
	mounts, err := s.client.Mounts(s.ctx)
	if err != nil {
		return err
	}
	d := description{session: s, info: info}
	d.mount, d.ufsPath = app.Locate(mounts, info.Path)
	d.print(shown(path))
	return d.err
}

func fillIn(format string, info *sdk.FileInfo) string {
	size, blocks := "NA", "NA"
	if !info.IsDir() {
		size, blocks = fmt.Sprint(info.Size()), fmt.Sprint(layout.Layout{Length: info.Size(), BlockSize: info.BlockSize}.Blocks())
	}
	return strings.NewReplacer(
		"%N", app.Plain(strings.Trim(info.Name(), "/")), "%z", size, "%u", app.Plain(info.Owner), "%g", app.Plain(info.Group), "%i", fmt.Sprint(info.ID), "%b", blocks,
		"%y", info.ModTime().Format(time.DateTime), "%Y", fmt.Sprint(info.ModTime().UnixMilli()),
	).Replace(format)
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
	kind, length, replicationMax := "file", info.Size(), info.Replication.Max
	cached, inMemory := percent(info.CachedBytes, length), percent(info.MemoryBytes, length)
	if isDir {
		kind, length, replicationMax, cached, inMemory = "directory", info.Children, 0, 0, 0
	}
	modified, rights := info.ModTime().UnixMilli(), info.Mode().String()[1:]

	ttl := int64(-1)
	if info.TTL >= 0 {
		ttl = info.TTL.Milliseconds()
	}

	d.Print("%s is a %s path.", path, kind)
	d.text("URIStatus{info=FileInfo{fileId=%d, name=%s, path=%s, ufsPath=%s, length=%d, blockSizeBytes=%d, creationTimeMs=%d, ",
		info.ID, strings.Trim(info.Name(), "/"), info.Path, d.ufsPath, length, info.BlockSize, info.Created.UnixMilli())
	d.text("completed=%t, folder=%t, pinned=%t, pinnedlocation=[%s], cacheable=%t, persisted=%t, blockIds=[",
		info.Complete, isDir, info.Replication.Min > 0, strings.Join(info.Replication.Media, ", "), replicationMax != 0, info.Persistence == sdk.Persisted)
	d.blocks(", ", func(b sdk.Block) string { return b.ID })
	d.text("], inMemoryPercentage=%d, lastModificationTimesMs=%d, ttl=%d, lastAccessTimesMs=%d, ttlAction=%s, ", inMemory, modified, ttl, modified, info.TTLAction)
	d.text("owner=%s, group=%s, mode=%d, persistenceState=%s, mountPoint=%t, replicationMax=%d, replicationMin=%d, fileBlockInfos=[",
		info.Owner, info.Group, info.Mode().Perm(), info.Persistence, info.Path == d.mount.Path, replicationMax, info.Replication.Min)
	d.blocks(", ", func(b sdk.Block) string {
		return fmt.Sprintf("FileBlockInfo{blockInfo=%s, offset=%d, ufsLocations=[]}", admin.BlockInfo(b), b.Offset)
	})
	d.Print("], mountId=%d, inAlluxioPercentage=%d, ufsFingerprint=%s, acl=user::%s,group::%s,other::%s, defaultAcl=}, cacheContext=null}",
		d.mount.ID, cached, info.UFSVersion, rights[:3], rights[3:6], rights[6:])

	switch {
	case isDir:
	case length == 0:
		d.Print("This file does not contain any blocks.")
	default:
		d.Print("Containing the following blocks: ")
		d.blocks("\n", admin.BlockInfo)
		d.Print("")
	}
	if ttl >= 0 {
		d.Print("Its TTL is over at %s.", app.Timestamp(info.Expires))
	}
	for _, trouble := range troublesOf(info) {
		d.Print("%s", trouble)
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
