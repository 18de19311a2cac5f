// Package runtests is "varve runTests": it writes and reads a small file with
// every read type and write type, and checks the bytes and the state that the
// types promise.
package runtests

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

var (
	readTypes  = []sdk.ReadType{sdk.CachePromote, sdk.Cache, sdk.NoCache}
	writeTypes = []sdk.WriteType{sdk.MustCache, sdk.CacheThrough, sdk.Through, sdk.AsyncThrough}
	operations = []operation{basic, basicNonByteBuffer}
)

type run struct {
	*app.App
	directory, operation, readType, writeType string
}

// Command returns runTests. Its exit code is the number of failures.
func Command(a *app.App) *cobra.Command {
	r := &run{App: a}
	cmd := &cobra.Command{
		Use:     "runTests [--directory <path>] [--operation <op>] [--readType <type>] [--writeType <type>]",
		Aliases: []string{"runTest"}, Short: "Write and read a file with every read type and write type", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return r.all(cmd.Context()) },
	}
	cmd.Flags().StringVar(&r.directory, "directory", "/", "where to make default_tests_files, which is deleted first")
	cmd.Flags().StringVar(&r.operation, "operation", "", fmt.Sprint("only one of ", operations))
	cmd.Flags().StringVar(&r.readType, "readType", "", fmt.Sprint("only one of ", readTypes))
	cmd.Flags().StringVar(&r.writeType, "writeType", "", fmt.Sprint("only one of ", writeTypes))
	return cmd
}

func only[T ~string](flag, wanted string, all []T) ([]T, error) {
	switch one := T(strings.ToUpper(wanted)); {
	case wanted == "":
		return all, nil
	case slices.Contains(all, one):
		return []T{one}, nil
	default:
		return nil, fmt.Errorf("--%s %q is not one of %v", flag, wanted, all)
	}
}

func (r *run) cases() (cases []testCase, err error) {
	reads, readErr := only("readType", r.readType, readTypes)
	writes, writeErr := only("writeType", r.writeType, writeTypes)
	ops, opErr := only("operation", r.operation, operations)
	for _, read := range reads {
		for _, write := range writes {
			for _, op := range ops {
				cases = append(cases, testCase{op, read, write})
			}
		}
	}
	return cases, errors.Join(readErr, writeErr, opErr)
}

func (r *run) all(ctx context.Context) error {
	cases, err := r.cases()
	if err != nil {
		return err
	}
	b := bench{dir: strings.TrimSuffix(r.directory, "/") + "/default_tests_files"}
	if b.client, err = r.Connect(ctx, []string{b.dir}); err != nil {
		return err
	}
	defer b.client.Close()
	if b.mounts, err = b.client.Mounts(ctx); err != nil {
		return err
	}
	if err := b.client.RemoveAll(ctx, b.dir, &sdk.RemoveOptions{Unchecked: true}); err != nil {
		return err
	}
	failures := 0
	for _, c := range cases {
		r.Say("runTest --operation %s --readType %s --writeType %s", c.operation, c.readType, c.writeType)
		if err := b.check(ctx, c); err != nil {
			failures++
			r.Warn("%v", err)
			r.verdict("31", "Failed the test!")
		} else {
			r.verdict("32", "Passed the test!")
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	if failures > 0 {
		r.Print("Number of failed tests: %d", failures)
		return &app.Exit{Code: failures}
	}
	return nil
}

func (r *run) verdict(colour, text string) {
	if term.IsTerminal(int(os.Stdout.Fd())) {
		text = "\x1b[" + colour + "m" + text + "\x1b[0m"
	}
	_, _ = r.Out.WriteString(text + "\n") // the final flush reports a failure
}
