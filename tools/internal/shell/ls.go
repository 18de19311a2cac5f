package shell

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

type listing struct {
	recursive, itself, human bool
	options                  sdk.ListOptions
}

func ls(a *app.App) *cobra.Command {
	l := new(listing)
	cmd := eachPath(a, "ls [-R] [-d] [-f] [-h] <path>...", "List files and directories", l.list)
	cmd.Flags().BoolVarP(&l.recursive, "recursive", "R", false, "list all that is below too")
	cmd.Flags().BoolVarP(&l.itself, "directory", "d", false, "list a directory itself")
	cmd.Flags().BoolVarP(&l.options.Reload, "force", "f", false, "look for new entries in the under-store")
	cmd.Flags().BoolVarP(&l.human, "human-readable", "h", false, "print sizes with units")
	cmd.Flags().Bool("help", false, "help for ls") // without cobra's -h
	return cmd
}

func (l *listing) list(s *session, path string) error {
	if l.itself {
		info, err := s.client.Stat(s.ctx, path)
		if err == nil {
			s.Print("%s", l.row(info))
		}
		return err
	}
	for info, err := range s.client.List(s.ctx, path, &l.options) {
		if err != nil {
			return err
		}
		if s.Print("%s", l.row(info)); l.recursive && info.IsDir() && s.ctx.Err() == nil {
			s.report(l.list(s, info.Path))
		}
	}
	return s.ctx.Err()
}

func (l *listing) row(info *sdk.FileInfo) string {
	size, cached := strconv.FormatInt(info.Size(), 10), fmt.Sprintf("%d%%", percent(info.CachedBytes, info.Size()))
	switch {
	case info.IsDir():
		size, cached = strconv.FormatInt(info.Children, 10), "DIR"
	case !info.Complete:
		cached = "0%"
	case l.human:
		size = bytesize.Format(info.Size())
	}
	return fmt.Sprintf("%-12s%-15s%-15s%15s%16s%24s%5s %-5s",
		info.Mode(), info.Owner, info.Group, size, info.Persistence, app.Timestamp(info.ModTime()), cached, info.Path)
}

// percent rounds down, and all of nothing is 100.
func percent(part, whole int64) int64 {
	if whole == 0 {
		return 100
	}
	return part * 100 / whole
}
