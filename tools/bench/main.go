// Bench measures Varve beside the limits of the machine. Each row runs by turns
// with its baseline, and the figure that counts is their ratio. The daemons and
// the baselines' servers run in processes of their own. It needs Linux and about
// 12 GiB of shared memory, and prints Markdown tables.
//
// "bench replay <trace>" prints the hit ratio of each eviction policy instead.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"syscall"
	"time"

	"github.com/spf13/pflag"
)

type options struct {
	binary string
	only   *regexp.Regexp
	rounds int
	// period is how long one round of a row that counts operations lasts.
	period time.Duration
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	if len(os.Args) > 1 && os.Args[1] == serveCommand {
		return serveBaseline(os.Args[2:])
	}
	if len(os.Args) > 1 && os.Args[1] == replayCommand {
		return replay(os.Args[2:], os.Stdout)
	}
	var o options
	pflag.StringVar(&o.binary, "varve", "bin/varve", "the binary to measure")
	pflag.IntVar(&o.rounds, "rounds", 15, "how often to run each row and its baseline")
	pflag.DurationVar(&o.period, "period", time.Second, "how long a round of small operations lasts")
	only := pflag.String("only", "", "run only the rows that match this regular expression")
	pflag.Parse()
	if o.rounds < 1 || o.period <= 0 {
		return fmt.Errorf("%d rounds of %v measure nothing", o.rounds, o.period)
	}
	if o.only, err = regexp.Compile(*only); err != nil {
		return err
	}
	if o.binary, err = filepath.Abs(o.binary); err != nil {
		return err
	}
	fmt.Printf("%s/%s, %d cores, %s; medians of %d rounds\n\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), o.rounds)
	if err := compareAll(ctx, o); err != nil {
		return err
	}
	if err := reportTraffic(ctx, o); err != nil {
		return err
	}
	if err := reportScale(ctx, o); err != nil {
		return err
	}
	if err := reportTrees(ctx, o); err != nil {
		return err
	}
	if err := reportFailover(ctx, o); err != nil {
		return err
	}
	return reportFootprint(ctx, o)
}
