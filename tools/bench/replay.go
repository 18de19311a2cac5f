package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"github.com/varvefs/varve/tiered"
)

const replayCommand = "replay"

// replay prints the hit ratio that each annotator gets on some traces.
func replay(args []string, out io.Writer) error {
	flags := pflag.NewFlagSet(replayCommand, pflag.ContinueOnError)
	entries := flags.Int64("entries", 1000, "how many blocks the cache holds")
	var policy tiered.Policy
	flags.Float64Var(&policy.LRFUStep, "lrfu-step", 0.25, "LRFU's step factor")
	flags.Float64Var(&policy.LRFUAttenuation, "lrfu-attenuation", 2, "LRFU's attenuation factor")
	switch err := flags.Parse(args); {
	case errors.Is(err, pflag.ErrHelp):
		return nil
	case err != nil:
		return err
	case flags.NArg() == 0:
		return errors.New("name a trace: bench replay [--entries n] <file>")
	case *entries < 1 || *entries > 1<<30:
		return fmt.Errorf("--entries %d is not between 1 and %d", *entries, 1<<30)
	case !(policy.LRFUStep >= 0 && policy.LRFUStep <= 1 && policy.LRFUAttenuation >= 2):
		return errors.New("--lrfu-step goes from 0 to 1, and --lrfu-attenuation from 2 up")
	}
	table := "| Trace | Reads | Annotator | Hit ratio |\n|---|---|---|---|\n"
	for _, path := range flags.Args() {
		for _, policy.Annotator = range tiered.Annotators() {
			t := &trace{path: path}
			hits, reads, err := tiered.Replay(policy, *entries, t.reads)
			if err := errors.Join(err, t.err); err != nil {
				return err
			}
			if reads == 0 {
				return fmt.Errorf("%s has no reads", path)
			}
			table += fmt.Sprintf("| %s | %d | %s | %.1f%% |\n", path, reads, policy.Annotator, 100*float64(hits)/float64(reads))
		}
	}
	_, err := io.WriteString(out, table)
	return err
}
