package shell

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

type diskUsage struct{ human, total, byWorker, memory, json bool }

// A usageRow is a file, or a whole tree.
type usageRow struct {
	Path        string           `json:"path"`
	Size        int64            `json:"size"`
	CachedBytes int64            `json:"cachedBytes"`
	MemoryBytes int64            `json:"memoryBytes"`
	Hosts       map[string]int64 `json:"hosts,omitempty"`
}

func du(a *app.App) *cobra.Command {
	d := new(diskUsage)
	cmd := connected(a, "du [-h] [-s] [-g] [-m] <path>...", "Show sizes, and how much is cached", cobra.MinimumNArgs(1), func(s *session) error {
		if !d.json {
			d.print(s, "File Size", "In Alluxio", "In Memory", "Worker Host Name", "Path")
		}
		return s.each(s.args, d.run)
	})
	keepH(cmd, &d.human)
	cmd.Flags().BoolVarP(&d.total, "summarize", "s", false, "print one row for each path, and not for each file")
	cmd.Flags().BoolVarP(&d.byWorker, "group", "g", false, "add a row for each host with copies")
	cmd.Flags().BoolVarP(&d.memory, "memory", "m", false, "add a column for the MEM tier")
	return app.JSONFlag(cmd, &d.json)
}

func (d *diskUsage) run(s *session, path string) error {
	if d.total && !d.byWorker {
		sum, err := s.client.Summarize(s.ctx, path)
		if sum != (sdk.Summary{}) {
			d.show(s, usageRow{Path: shown(path), Size: sum.Size, CachedBytes: sum.CachedBytes, MemoryBytes: sum.MemoryBytes})
		}
		return err
	}
	row, found := usageRow{Path: shown(path), Hosts: map[string]int64{}}, false
	for info, err := range s.client.Walk(s.ctx, path, nil) {
		if found = found || err == nil; err != nil || info.IsDir() {
			s.report(err)
			continue
		}
		if !d.total {
			row = usageRow{Path: info.Path, Hosts: map[string]int64{}}
		}
		row.Size, row.CachedBytes, row.MemoryBytes = row.Size+info.Size(), row.CachedBytes+info.CachedBytes, row.MemoryBytes+info.MemoryBytes
		if d.byWorker && info.CachedBytes > 0 {
			s.report(s.eachCopy(info.Path, func(block sdk.Block, c sdk.Copy) { row.Hosts[c.Host] += block.Length }))
		}
		if !d.total {
			d.show(s, row)
		}
	}
	if d.total && found {
		d.show(s, row)
	}
	return nil
}

func (d *diskUsage) show(s *session, row usageRow) {
	if d.json {
		s.JSON(row)
		return
	}
	share := func(bytes int64) string {
		return fmt.Sprintf("%s (%d%%)", sizeText(bytes, d.human), percent(bytes, max(row.Size, 1)))
	}
	d.print(s, sizeText(row.Size, d.human), share(row.CachedBytes), share(row.MemoryBytes), "total", row.Path)
	for _, host := range slices.Sorted(maps.Keys(row.Hosts)) {
		d.print(s, "", sizeText(row.Hosts[host], d.human), "", host, "")
	}
}

func (d *diskUsage) print(s *session, size, cached, memory, host, path string) {
	line := fmt.Sprintf("%-13s %-16s ", size, cached)
	if d.memory {
		line += fmt.Sprintf("%-16s ", memory)
	}
	if d.byWorker {
		line += fmt.Sprintf("%-25s ", host)
	}
	s.Print("%s%s", line, path)
}

func sizeText(bytes int64, human bool) string {
	if human {
		return bytesize.Format(bytes)
	}
	return strconv.FormatInt(bytes, 10)
}
