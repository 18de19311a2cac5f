package app

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
)

// A parsed is a flag's value, written as it would be in the site file.
type parsed[T any] struct {
	to         *T
	kind, text string
	parse      func(string) (T, error)
}

func (p *parsed[T]) Type() string   { return p.kind }
func (p *parsed[T]) String() string { return p.text }

func (p *parsed[T]) Set(text string) (err error) {
	p.text = text
	*p.to, err = p.parse(text)
	return err
}

func (p *parsed[T]) addTo(cmd *cobra.Command, name, short, usage string) {
	_ = p.Set(p.text) // the default
	cmd.Flags().VarP(p, name, short, usage)
}

// SizeFlag gives a command a flag such as -c 4KB.
func SizeFlag(cmd *cobra.Command, to *int64, name, short, value, usage string) {
	(&parsed[int64]{to, "size", value, func(text string) (int64, error) { return notNegative(conf.ParseSize(text)) }}).addTo(cmd, name, short, usage)
}

// TimeFlag gives a command a flag such as -t 5min.
func TimeFlag(cmd *cobra.Command, to *time.Duration, name, short, value, usage string) {
	(&parsed[time.Duration]{to, "time", value, func(text string) (time.Duration, error) { return notNegative(conf.ParseDuration(text)) }}).addTo(cmd, name, short, usage)
}

// ParallelFlag gives a command a flag for how much it does at once. Alluxio's scripts
// ask for thousands, which would only queue up.
func ParallelFlag(cmd *cobra.Command, to *int, name, short, value, usage string) {
	(&parsed[int]{to, "n", value, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 1 {
			return 0, errors.New("it must be a number, and 1 or more")
		}
		return min(n, 256), nil
	}}).addTo(cmd, name, short, usage+", up to 256")
}

func notNegative[T ~int64](value T, err error) (T, error) {
	if err == nil && value < 0 {
		err = errors.New("it cannot be negative")
	}
	return value, err
}

// Explain adds to a command's help.
func Explain(cmd *cobra.Command, text string) *cobra.Command {
	cmd.Long = cmd.Short + ".\n\n" + text
	return cmd
}

// OneOf refuses more than one of some flags.
func OneOf(cmd *cobra.Command, names ...string) {
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if given := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !cmd.Flags().Changed(name) }); len(given) > 1 {
			return fmt.Errorf("--%s do not go together", strings.Join(given, " and --"))
		}
		return nil
	}
}

// Offer has completion offer some words for a flag that exists.
func Offer(cmd *cobra.Command, flag string, words ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}
