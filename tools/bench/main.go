// Bench measures Varve beside the limits of the machine. Each row runs by turns
// with its baseline, and the figure that counts is their ratio. The daemons and
// the baselines' servers run in processes of their own. It needs Linux and about
// 12 GiB of shared memory, and prints Markdown tables.
//
//	bench                 everything that has a baseline on the machine itself
//	bench peer            Varve beside Alluxio, the Go SDK, and Spark on S3
//	bench scale           one master with ten million files and a thousand workers
//	bench replay <trace>  the hit ratio of each eviction policy
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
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
	warmUp time.Duration
	chart  string
	files  int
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
	pflag.IntVar(&o.rounds, "rounds", 7, "how often to run each row and its baseline")
	pflag.DurationVar(&o.period, "period", time.Second, "how long a round of small operations lasts")
	pflag.DurationVar(&o.warmUp, "warm-up", 10*time.Second, "how long each system runs a row of \"peer\" before it counts")
	pflag.StringVar(&o.chart, "chart", "", "an SVG file to draw the ratios of \"peer\" in")
	pflag.IntVar(&o.files, "files", 10_000_000, "how many files and blocks \"scale\" has")
	only := pflag.String("only", "", "run only the rows that match this regular expression")
	pflag.Parse()
	suite, known := suites[pflag.Arg(0)]
	switch {
	case !known || pflag.NArg() > 1:
		return fmt.Errorf("there is no suite %q; try peer, scale, replay or none", strings.Join(pflag.Args(), " "))
	case o.rounds < 1 || o.period <= 0:
		return fmt.Errorf("%d rounds of %v measure nothing", o.rounds, o.period)
	case o.files < statFiles:
		return fmt.Errorf("--files is less than the %d that it is compared with", statFiles)
	}
	if o.only, err = regexp.Compile(*only); err != nil {
		return err
	}
	if o.binary, err = filepath.Abs(o.binary); err != nil {
		return err
	}
	fmt.Printf("%s/%s, %d cores, %s; medians of %d rounds\n\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), o.rounds)
	for _, report := range suite {
		if err := report(ctx, o); err != nil {
			return err
		}
	}
	return nil
}

var suites = map[string][]func(context.Context, options) error{
	"":      {comparing(sdkRows), comparing(otherRows), reportTraffic, reportBlockStore, reportTrees, reportFailover, reportFootprint},
	"peer":  {reportPeer, comparing(sdkRows), reportLines},
	"scale": {reportScale},
}

func comparing(rows []row) func(context.Context, options) error {
	return func(ctx context.Context, o options) error { return compareAll(ctx, o, rows) }
}
