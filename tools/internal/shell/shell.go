// Package shell is "varve fs". Its output on success is Alluxio's. Errors go to
// standard error, every path is handled, and any failure makes the exit code 255.
package shell

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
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
		cat, checkConsistency, checksum, chgrp, chmod, chown, copyFromLocal, copyToLocal, count, cp, distributedCp, distributedLoad,
		distributedMv, du, free, getCapacityBytes, getUsedBytes, head, help, leader, load, loadMetadata, location, ls, masterInfo, mkdir,
		mount, mv, needsSync, persist, pin, rm, setReplication, setTTL, stat, tail, test, touch, unmount, unpin, unsetTTL, updateMount,
	} {
		cmd.AddCommand(sub(a))
	}
	app.Lacks(cmd, app.ExitFailure, map[string]string{
		"getfacl setfacl":                    "there are no ACLs; use ls, chmod, chown and chgrp",
		"startSync stopSync getSyncPathList": "set alluxio.user.file.metadata.sync.interval, or use needsSync or loadMetadata -F",
		"syncDirNextTime":                    "use needsSync",
		"freeWorker":                         "use fsadmin decommission",
		"fileInfo":                           "use stat",
		"report":                             "a file whose only copy is gone shows as LOST by itself; for the cluster, use fsadmin report",
	})
	return cmd
}

func help(*app.App) *cobra.Command {
	return &cobra.Command{Use: "help [command]", Short: "Describe a command, or list them", Args: cobra.MaximumNArgs(1), RunE: func(cmd *cobra.Command, args []string) error {
		group := cmd.Parent()
		about, rest, err := group.Find(args)
		if err != nil || len(rest) > 0 || about.Hidden {
			return about.RunE(about, args) // which says what to use
		}
		return about.Help()
	}}
}

// keepH frees -h, which Alluxio has for sizes with units.
func keepH(cmd *cobra.Command, human *bool) {
	cmd.Flags().BoolVarP(human, "human-readable", "h", false, "print sizes with units")
	cmd.Flags().Bool("help", false, "help for "+cmd.Name())
}

// recursiveFlag takes -r as well as -R.
func recursiveFlag(cmd *cobra.Command, on *bool, usage string) {
	cmd.Flags().BoolVarP(on, "recursive", "R", false, usage+" (also -r)")
	cmd.Flags().BoolVarP(on, "r", "r", false, "")
	cmd.Flags().Lookup("r").Hidden = true
}

// A session is a command that is connected.
type session struct {
	*app.App
	ctx    context.Context
	client *sdk.Client
	args   []string
	// probe ends ctx if the master is down.
	probe func()
}

// connected makes a command that needs the cluster.
func connected(a *app.App, use, short string, args cobra.PositionalArgs, run func(*session) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, ValidArgsFunction: completePath(a), RunE: func(cmd *cobra.Command, args []string) error {
		client, err := a.Connect(cmd.Context(), args)
		if err != nil {
			return err
		}
		defer client.Close()
		ctx, giveUp := context.WithCancel(cmd.Context())
		defer giveUp()
		var probing sync.Mutex
		probe := func() {
			probing.Lock()
			defer probing.Unlock()
			if _, err := client.Mounts(ctx); errors.Is(err, sdk.ErrUnavailable) {
				giveUp()
			}
		}
		// A command that is stuck on a pipe does not see its context end.
		done := make(chan error, 1)
		go func() { done <- run(&session{a, ctx, client, args, probe}) }()
		select {
		case err = <-done:
		case <-cmd.Context().Done():
			err = awaitCleanUp(done)
		}
		if cmd.Context().Err() != nil && err != nil {
			return errInterrupted
		}
		if ctx.Err() != nil && err != nil {
			return errors.New("gave up, since the master does not answer")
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

// eachPath makes a command that does the same to every path that its arguments match.
func eachPath(a *app.App, use, short string, run func(s *session, path string) error) *cobra.Command {
	return connected(a, use, short, cobra.MinimumNArgs(1), func(s *session) error { return s.each(s.args, run) })
}

// eachName is eachPath for paths that are to be made, in which * is a character like any.
func eachName(a *app.App, use, short string, run func(s *session, path string) error) *cobra.Command {
	return connected(a, use, short, cobra.MinimumNArgs(1), func(s *session) error {
		for i := 0; i < len(s.args) && s.ctx.Err() == nil; i++ {
			s.report(run(s, s.args[i]))
		}
		return s.ctx.Err()
	})
}

// each goes on whatever became of the last path.
func (s *session) each(patterns []string, run func(s *session, path string) error) error {
	for _, pattern := range patterns {
		for path, err := range s.expand(pattern) {
			if err == nil {
				err = run(s, path)
			}
			if s.report(err); s.ctx.Err() != nil {
				return s.ctx.Err()
			}
		}
	}
	return nil
}

// confirm prints a line unless there is an error, which it passes on.
func (s *session) confirm(err error, format string, args ...any) error {
	if err == nil {
		s.Say(format, args...)
	}
	return err
}

// report keeps quiet about what an interrupt has caused. It ends the command if
// every further path would fail in the same way.
func (s *session) report(err error) {
	if s.ctx.Err() == nil {
		s.Fail(reword(err))
	}
	if errors.Is(err, sdk.ErrUnavailable) {
		s.probe()
	}
}

// reword gives a missing path the message that scripts look for.
func reword(err error) error {
	if failure, ok := err.(*fs.PathError); ok && errs.KindOf(err) == errs.NotFound && failure.Err.Error() == errs.NotFound.Error() { //nolint:errorlint // one of several joined keeps its own words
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
