package shell

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func copyFromLocal(a *app.App) *cobra.Command {
	return connected(a, "copyFromLocal <src> <dst>", "Copy a local file, or a directory's contents, into Varve", cobra.ExactArgs(2), func(s *session) error {
		src, err := localPath(s.args[0])
		if err != nil {
			return err
		}
		info, err := os.Stat(src)
		if err != nil {
			return err
		}
		dst := shown(s.args[1])
		complete := true
		if info.IsDir() {
			complete = s.uploadTree(src, dst, []os.FileInfo{info})
		} else if existing, statErr := s.client.Stat(s.ctx, dst); statErr == nil && existing.IsDir() || strings.HasSuffix(s.args[1], "/") {
			err = s.upload(src, child(dst, filepath.Base(src)))
		} else {
			err = s.upload(src, dst)
		}
		if err == nil && complete {
			s.Print("Copied file://%s to %s", src, dst)
		} else if err == nil {
			err = s.ctx.Err()
		}
		return err
	})
}

func localPath(arg string) (string, error) {
	if arg == "" {
		return "", errors.New("the local path is empty")
	}
	return filepath.Abs(strings.TrimPrefix(arg, "file://"))
}

func child(dir, name string) string { return strings.TrimSuffix(dir, "/") + "/" + name }

// upload leaves nothing behind if it fails.
func (s *session) upload(src, dst string) error {
	from, err := os.Open(src)
	if err != nil {
		return err
	}
	defer from.Close()
	defer context.AfterFunc(s.ctx, func() { _ = from.Close() })() // a pipe may never end
	info, err := from.Stat()
	if err != nil {
		return err
	}
	to, err := s.client.Create(s.ctx, dst, &sdk.CreateOptions{Size: info.Size()})
	if err != nil {
		return err
	}
	if _, err := to.ReadFrom(from); err != nil {
		return err
	}
	return to.Close()
}

// uploadTree reports its own errors, and whether there were none. It follows
// symbolic links, so it keeps the directories above src to know a loop by.
func (s *session) uploadTree(src, dst string, above []os.FileInfo) (complete bool) {
	dir, err := os.Open(src)
	if err != nil {
		s.report(err)
		return false
	}
	defer dir.Close()
	complete = true
	for err = s.client.MkdirAll(s.ctx, dst, nil); err == nil; {
		var names []string
		names, err = dir.Readdirnames(1000)
		slices.Sort(names)
		for _, name := range names {
			complete = s.ctx.Err() == nil && s.uploadEntry(filepath.Join(src, name), child(dst, name), above) && complete
		}
	}
	if errors.Is(err, io.EOF) {
		err = s.ctx.Err()
	}
	s.report(err)
	return complete && err == nil
}

func (s *session) uploadEntry(src, dst string, above []os.FileInfo) bool {
	info, err := os.Stat(src)
	switch {
	case err != nil:
	case slices.ContainsFunc(above, func(dir os.FileInfo) bool { return os.SameFile(dir, info) }):
		err = fmt.Errorf("%s links to a directory above itself", src)
	case info.IsDir():
		return s.uploadTree(src, dst, append(above, info))
	case !info.Mode().IsRegular():
		err = fmt.Errorf("%s is neither a file nor a directory", src)
	default:
		if err = s.upload(src, dst); err == nil {
			s.Say("Copied file://%s to %s", src, dst)
		}
	}
	s.report(err)
	return err == nil
}
