package shell

import (
	"time"

	"github.com/spf13/cobra"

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
	c.copied = func(from, _ place) { c.Say("Successfully copied path %s", from) }
	return s.asJob(func() (int64, int64, error) {
		_, _, err := c.between(s, never, never)
		return c.files.Load(), c.failing.Load(), err
	})
}

func distributedCp(a *app.App) *cobra.Command {
	c := &copier{recursive: true, merges: true, options: sdk.CreateOptions{Spread: true}}
	cmd := connected(a, "distributedCp [--overwrite] <src> <dst>", "Copy a file, or a directory's contents, within Varve", cobra.ExactArgs(2), c.runAsJob)
	cmd.Flags().BoolVar(&c.options.Overwrite, "overwrite", false, "replace files that exist")
	jobFlags(a, cmd, &c.threads)
	a.Idle(cmd, "async", false, "this command does the copying, and returns when that is done")
	return app.Explain(cmd, "The bytes pass through this command, and are spread over the workers.")
}
