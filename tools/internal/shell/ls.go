package shell

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

type listing struct {
	recursive, itself, human, pinned, reverse, json bool
	sort, timestamp                                 string
	options                                         sdk.ListOptions
}

func byModTime(a, b *sdk.FileInfo) int { return a.ModTime().Compare(b.ModTime()) }

// Varve records no time of access, so that of the last change stands in.
var orders = map[string]func(a, b *sdk.FileInfo) int{
	"creationTime": func(a, b *sdk.FileInfo) int { return a.Created.Compare(b.Created) },
	"inMemoryPercentage": func(a, b *sdk.FileInfo) int {
		return cmp.Compare(percent(a.MemoryBytes, a.Size()), percent(b.MemoryBytes, b.Size()))
	},
	"lastAccessTime": byModTime, "lastModificationTime": byModTime,
	"name": func(a, b *sdk.FileInfo) int {
		return strings.Compare(strings.ToLower(a.Name()), strings.ToLower(b.Name()))
	},
	"path": func(a, b *sdk.FileInfo) int { return strings.Compare(a.Path, b.Path) },
	"size": func(a, b *sdk.FileInfo) int { return cmp.Compare(a.Size()+a.Children, b.Size()+b.Children) },
}

func ls(a *app.App) *cobra.Command {
	l, keys := new(listing), strings.Join(slices.Sorted(maps.Keys(orders)), ", ")
	cmd := eachPath(a, "ls [-R] [-d] [-f] [-h] [-p] [--sort <key> [-r]] [--timestamp <key>] <path>...", "List files and directories", l.list)
	cmd.PreRunE = func(*cobra.Command, []string) error {
		switch {
		case l.sort != "" && orders[l.sort] == nil:
			return fmt.Errorf("cannot sort by %q; there are %s", l.sort, keys)
		case l.reverse && l.sort == "":
			return errors.New("-r reverses a --sort; to list a tree, use -R")
		case orders[l.timestamp] == nil || !strings.HasSuffix(l.timestamp, "Time"):
			return fmt.Errorf("%q is not a timestamp; there are creationTime, lastAccessTime and lastModificationTime", l.timestamp)
		case l.sort == "lastAccessTime" || l.timestamp == "lastAccessTime":
			a.Warn("warning: Varve records no time of access, so this goes by the last change")
		}
		return nil
	}
	flags := cmd.Flags()
	flags.BoolVarP(&l.recursive, "recursive", "R", false, "list all that is below too")
	flags.BoolVarP(&l.itself, "directory", "d", false, "list a directory itself")
	flags.BoolVarP(&l.options.Reload, "force", "f", false, "look for new entries in the under-store")
	flags.BoolVarP(&l.pinned, "pinned", "p", false, "list only what is pinned")
	flags.StringVar(&l.sort, "sort", "", "order each directory, which takes memory for all of it, by one of "+keys)
	flags.BoolVarP(&l.reverse, "reverse", "r", false, "turn the order of --sort round")
	flags.StringVar(&l.timestamp, "timestamp", "lastModificationTime", "the time to show; creationTime is the other")
	flags.BoolP("omit-mount-info", "m", true, "leave out what is known of mounts, as ls always does")
	keepH(cmd, &l.human)
	app.Offer(cmd, "sort", slices.Sorted(maps.Keys(orders))...)
	return app.JSONFlag(cmd, &l.json)
}

func (l *listing) list(s *session, path string) error {
	if l.itself {
		info, err := s.client.Stat(s.ctx, path)
		if err == nil {
			l.show(s, info)
		}
		return err
	}
	entries := s.client.List(s.ctx, path, &l.options)
	if l.sort != "" {
		entries = l.sorted(entries)
	}
	for info, err := range entries {
		if err != nil {
			return err
		}
		if l.show(s, info); l.recursive && info.IsDir() && s.ctx.Err() == nil {
			s.report(l.list(s, info.Path))
		}
	}
	return s.ctx.Err()
}

func (l *listing) sorted(entries iter.Seq2[*sdk.FileInfo, error]) iter.Seq2[*sdk.FileInfo, error] {
	return func(yield func(*sdk.FileInfo, error) bool) {
		var all []*sdk.FileInfo
		for info, err := range entries {
			if err != nil {
				yield(nil, err)
				return
			}
			all = append(all, info)
		}
		if slices.SortStableFunc(all, orders[l.sort]); l.reverse {
			slices.Reverse(all)
		}
		for _, info := range all {
			if !yield(info, nil) {
				return
			}
		}
	}
}

func (l *listing) show(s *session, info *sdk.FileInfo) {
	if l.pinned && info.Replication.Min == 0 {
		return
	}
	if l.json {
		s.JSON(entryOf(info))
		return
	}
	size, cached, when := sizeText(info.Size(), l.human), fmt.Sprintf("%d%%", percent(info.CachedBytes, info.Size())), info.ModTime()
	switch {
	case info.IsDir():
		size, cached = strconv.FormatInt(info.Children, 10), "DIR"
	case !info.Complete:
		cached = "0%"
	}
	if l.timestamp == "creationTime" {
		when = info.Created
	}
	s.Print("%-12s%-15s%-15s%15s%16s%24s%5s %-5s", info.Mode(), info.Owner, info.Group, size, info.Persistence, app.Timestamp(when), cached, info.Path)
}

// percent rounds down, and all of nothing is 100.
func percent(part, whole int64) int64 {
	if whole == 0 {
		return 100
	}
	return part * 100 / whole
}
