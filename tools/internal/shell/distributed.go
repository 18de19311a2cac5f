package shell

import (
	"fmt"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

// asJob frames some work with the lines that scripts expect of Alluxio's job service.
// The id is only a label.
func (s *session) asJob(work func() (done, failed int64, err error)) error {
	id := time.Now().UnixMilli()
	s.Print("Submitted successfully, jobControlId = %d", id)
	s.Say("Waiting for the command to finish ...")
	done, failed, err := work()
	s.Print("Total completed file count is %d, failed file count is %d", done, failed)
	s.Say("Finished running the command, jobControlId = %d", id)
	return err
}

func jobFlags(a *app.App, cmd *cobra.Command, parallel *int) {
	app.ParallelFlag(cmd, parallel, "active-jobs", "", "32", "how many files are under way at once")
	a.Idle(cmd, "batch-size", true, "files are handed out one by one")
}

func (c *copier) runAsJob(s *session) error {
	return s.asJob(func() (int64, int64, error) {
		_, _, err := c.between(s, never, never)
		return c.files.Load(), c.failing.Load(), err
	})
}

func distributedCp(a *app.App) *cobra.Command {
	c := &copier{recursive: true, merges: true, options: sdk.CreateOptions{Spread: true}}
	c.copied = func(from, _ place, _ fs.FileInfo) error { return c.confirm(nil, "Successfully copied path %s", from) }
	cmd := connected(a, "distributedCp [--overwrite] <src> <dst>", "Copy a file, or a directory's contents, within Varve", cobra.ExactArgs(2), c.runAsJob)
	cmd.Flags().BoolVar(&c.options.Overwrite, "overwrite", false, "replace files that exist")
	jobFlags(a, cmd, &c.threads)
	a.Idle(cmd, "async", false, "this command does the copying, and returns when that is done")
	return app.Explain(cmd, "The bytes pass through this command, and are spread over the workers.")
}

func distributedMv(a *app.App) *cobra.Command {
	c := &copier{recursive: true, merges: true, options: sdk.CreateOptions{Spread: true}}
	c.adapt = func(source fs.FileInfo, options *sdk.CreateOptions) {
		if options.Mode = source.Mode().Perm(); source.(*sdk.FileInfo).Persistence == sdk.Persisted {
			options.WriteType = sdk.CacheThrough
		}
	}
	c.copied = func(from, _ place, source fs.FileInfo) error {
		return c.confirm(c.removeUnchanged(source.(*sdk.FileInfo)), "Successfully copied path %s", from)
	}
	cmd := connected(a, "distributedMv <src> <dst>", "Move a file, or a directory's contents, also between mounts", cobra.ExactArgs(2), func(s *session) error {
		c.session = s
		top, err := s.client.Stat(s.ctx, s.args[0])
		if err != nil {
			return err
		}
		if contains(c.remote(top.Path), c.remote(s.args[1])) {
			return fmt.Errorf("%s cannot be moved into itself", top.Path)
		}
		if err := c.runAsJob(s); err != nil {
			return err
		}
		if s.Say("Deleting %s", top.Path); top.IsDir() {
			return s.removeEmpty(top.Path)
		}
		return nil
	})
	jobFlags(a, cmd, &c.threads)
	return app.Explain(cmd, "Each file is deleted once its copy is whole, and persisted if the file was. After a failure, run it again for the rest. Within one mount, mv is faster.")
}

func (s *session) removeUnchanged(copied *sdk.FileInfo) error {
	now, err := s.client.StatID(s.ctx, copied.ID)
	switch {
	case err != nil:
		return err
	case now.Path != copied.Path || !now.ModTime().Equal(copied.ModTime()) || now.Size() != copied.Size():
		return errs.New(errs.Changed, "%s has changed while it was copied, so it stays", copied.Path)
	}
	return s.client.Remove(s.ctx, copied.Path, nil)
}

// removeEmpty takes a tree of directories, and no file that has come meanwhile.
func (s *session) removeEmpty(dir string) error {
	for info, err := range s.client.List(s.ctx, dir, nil) {
		if err == nil && info.IsDir() {
			err = s.removeEmpty(info.Path)
		}
		if err != nil {
			return err
		}
	}
	return s.client.Remove(s.ctx, dir, nil)
}
