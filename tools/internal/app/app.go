// Package app is what every command shares: its configuration, its output and
// its exit code. Lines may be printed from any goroutine; the rest of an App belongs
// to the command's own.
package app

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
)

// Exit codes, as Alluxio's.
const (
	ExitUsage   = 1
	ExitFailure = 255
)

// An App is one run of the program.
type App struct {
	// Flags are the -D settings.
	Flags map[string]string
	// Out is standard output, for bytes that are not lines.
	Out *bufio.Writer

	warned bool

	mu     sync.Mutex // for the output
	failed bool
	meter  *Meter
}

// An Exit is an error with its own exit code. Its Err may be nil.
type Exit struct {
	Code int
	Err  error
}

func (e *Exit) Error() string { return fmt.Sprint(e.Err) }

// Run runs a command line and returns the exit code. The first interrupt cancels
// the command's context, and a second one kills the process.
func Run(args []string, build func(*App) *cobra.Command) int {
	a := &App{Out: bufio.NewWriter(os.Stdout)}
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	defer stop()
	context.AfterFunc(ctx, stop)

	var err error
	if a.Flags, args, err = conf.SplitFlags(args); err == nil {
		root := build(a)
		root.SetArgs(withTwoDashes(root, args))
		root.SilenceErrors, root.SilenceUsage = true, true
		explainMisuse(root)
		err = root.ExecuteContext(ctx)
	}
	code := ExitFailure
	if exit, ok := errors.AsType[*Exit](err); ok {
		code, err = exit.Code, exit.Err
	} else if err == nil {
		if err = a.Out.Flush(); err == nil && !a.failed {
			return 0
		}
	}
	_ = a.Out.Flush() // there is a failure to report already
	a.Fail(err)
	return code
}

// OneDash is the annotation of a command whose long flags Alluxio writes with one dash.
const OneDash = "one dash"

// withTwoDashes never returns nil, which would mean os.Args.
func withTwoDashes(root *cobra.Command, args []string) []string {
	args = append([]string{}, args...)
	if cmd, _, err := root.Find(args); err == nil && cmd.Annotations[OneDash] != "" {
		for i, arg := range args {
			if name, ok := strings.CutPrefix(arg, "-"); ok && cmd.Flags().Lookup(name) != nil {
				args[i] = "-" + arg
			}
		}
	}
	return args
}

// explainMisuse adds the usage line to errors about arguments and flags.
func explainMisuse(cmd *cobra.Command) {
	withUsage := func(cmd *cobra.Command, err error) error {
		if err == nil {
			return nil
		}
		return errors.Join(err, errors.New("Usage: "+cmd.UseLine()))
	}
	cmd.SetFlagErrorFunc(withUsage)
	cmd.DisableFlagsInUseLine = true
	if check := cmd.Args; check != nil {
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			return withUsage(cmd, plainly(cmd, args, check(cmd, args)))
		}
	}
	for _, sub := range cmd.Commands() {
		explainMisuse(sub)
	}
}

// plainly rewords cobra's complaints about the number of arguments.
func plainly(cmd *cobra.Command, args []string, err error) error {
	switch {
	case err == nil || len(args) == 1 && (len(cmd.ValidArgs) > 0 || cmd.HasSubCommands()):
		return err
	case len(args) == 0:
		return fmt.Errorf("%s needs an argument", cmd.Name())
	default:
		return fmt.Errorf("%s has the wrong number of arguments: %q", cmd.Name(), args)
	}
}

// Group returns a command that only has subcommands. Without a known one it
// exits with the given code.
func Group(name, short string, code int) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2,
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				fmt.Fprint(os.Stderr, cmd.UsageString())
				return &Exit{Code: code}
			}
			hint := fmt.Sprintf("%q lists them", cmd.CommandPath()+" --help")
			if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
				hint = "did you mean " + strings.Join(near, " or ") + "?"
			}
			return &Exit{code, fmt.Errorf("%s has no command %q; %s", cmd.CommandPath(), args[0], hint)}
		},
	}
}
