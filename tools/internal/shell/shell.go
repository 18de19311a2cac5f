// Package shell is "varve fs". Its output on success is Alluxio's. Errors go to
// standard error, every path is handled, and any failure makes the exit code 255.
package shell

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/vpath"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

// cleanUpTime is how long an interrupted command gets to discard what is unfinished.
const cleanUpTime = 3 * time.Second

// Command returns "fs" with its subcommands.
func Command(a *app.App) *cobra.Command {
	cmd := app.Group("fs", "Work with files and directories", app.ExitFailure)
	for _, sub := range []func(*app.App) *cobra.Command{
		cat, checkConsistency, copyFromLocal, copyToLocal, getCapacityBytes, getUsedBytes, loadMetadata, ls, mkdir, mount, mv,
		needsSync, rm, stat, touch, unmount, updateMount,
	} {
		cmd.AddCommand(sub(a))
	}
	return cmd
}

// A session is a command that is connected.
type session struct {
	*app.App
	ctx    context.Context
	client *sdk.Client
	args   []string
}

// connected makes a command that needs the cluster.
func connected(a *app.App, use, short string, args cobra.PositionalArgs, run func(*session) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		client, err := a.Connect(cmd.Context(), args)
		if err != nil {
			return err
		}
		defer client.Close()
		// A command that is stuck on a pipe does not see its context end.
		done := make(chan error, 1)
		go func() { done <- run(&session{a, cmd.Context(), client, args}) }()
		select {
		case err = <-done:
		case <-cmd.Context().Done():
			err = awaitCleanUp(done)
		}
		if cmd.Context().Err() != nil && err != nil {
			return errInterrupted
		}
		return reword(err)
	}}
}

var errInterrupted = errors.New("interrupted")

func awaitCleanUp(done chan error) (err error) {
	select {
	case err = <-done:
	case <-time.After(cleanUpTime):
		fmt.Fprintln(os.Stderr, errInterrupted)
		os.Exit(app.ExitFailure) // the command still has the output, so nothing can be flushed
	}
	return err
}

// eachPath makes a command that does the same to every path, whatever became of the last.
func eachPath(a *app.App, use, short string, run func(s *session, path string) error) *cobra.Command {
	return connected(a, use, short, cobra.MinimumNArgs(1), func(s *session) error {
		for _, path := range s.args {
			if s.report(run(s, path)); s.ctx.Err() != nil {
				break
			}
		}
		return s.ctx.Err()
	})
}

// report keeps quiet about what an interrupt has caused.
func (s *session) report(err error) {
	if s.ctx.Err() == nil {
		s.Fail(reword(err))
	}
}

// reword gives a missing path the message that scripts look for.
func reword(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok && errs.KindOf(err) == errs.NotFound && failure.Err.Error() == errs.NotFound.Error() {
		return fmt.Errorf(`Path "%s" does not exist.`, failure.Path) //nolint:staticcheck,revive // Alluxio's wording
	}
	return err
}

// shown is a path as Alluxio prints it: clean, with the URI's start if it had one.
func shown(name string) string {
	_, path := vpath.SplitURI(name)
	clean, err := vpath.Clean(path)
	if err != nil || len(name) < len(path) || name[len(name)-len(path):] != path {
		return name
	}
	return name[:len(name)-len(path)] + clean
}
