package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/sdk"
)

const (
	treeFiles  = 1_000_000
	smallFiles = 10_000
	// bystander is a file outside the tree, whose stat is timed.
	bystander = "/other/file"
)

func reportTrees(ctx context.Context, o options) error {
	fmt.Println("\n| With 1,000,000 files | Time | The client's peak | p99 of a `stat` meanwhile | Times its idle p99 |\n|---|---|---|---|---|")
	return runParts(ctx, o, part{"million", 1, "256MB", reportMillion})
}

// fillTree gives every tenth file a pin and a TTL, so that the checkers have some to look after.
func (r *rig) fillTree() error {
	all, err := r.connectAll()
	if err != nil {
		return err
	}
	var group errgroup.Group
	for i, client := range all {
		group.Go(func() (err error) {
			for n := int64(i); n < treeFiles && err == nil; n += clients {
				options := mustCache
				if n%10 == 0 {
					options = &sdk.CreateOptions{WriteType: sdk.MustCache, MinCopies: new(1), TTL: 24 * time.Hour}
				}
				err = client.WriteFile(r.ctx, pathOf(n), nil, options)
			}
			return err
		})
	}
	return errors.Join(group.Wait(), all[0].WriteFile(r.ctx, bystander, nil, mustCache))
}

func reportMillion(r *rig) error {
	r.cluster.Master.Properties["alluxio.master.ttl.checker.interval"] = "1s"
	r.cluster.Master.Properties["alluxio.master.replication.check.interval"] = "1s"
	if err := r.cluster.Start(); err != nil {
		return err
	}
	client, err := r.connect(nil)
	if err == nil {
		err = r.fillTree()
	}
	if err != nil {
		return err
	}
	time.Sleep(10 * time.Second) // for the database's compactions
	share, err := cpuShare(r.cluster.Master.PID(), 20*time.Second)
	if err != nil {
		return err
	}
	for _, args := range [][]string{{"du", "-s"}, {"count"}, {"ls", "-R"}, {"rm", "-R"}} {
		if err := r.reportCommand(client, args); err != nil {
			return err
		}
	}
	fmt.Printf("\nBefore that, the idle master took %.2f%% of a core.\n", 100*share)
	return nil
}

// reportCommand gives the medians of five rounds, but can remove the tree only once.
func (r *rig) reportCommand(client *sdk.Client, args []string) error {
	rounds, aftermath := 5, time.Duration(0)
	if args[0] == "rm" { // whose work is done after it returns
		rounds, aftermath = 1, 10*time.Second
	}
	var seconds, peaks, latencies, ratios []float64
	for range rounds {
		idle, idleErr := r.statP99(client, func() error { time.Sleep(3 * time.Second); return nil })
		busy, err := r.statP99(client, func() error {
			began := time.Now()
			peak, err := r.command(slices.Concat([]string{"fs"}, args, []string{"/files"})...)
			seconds, peaks = append(seconds, time.Since(began).Seconds()), append(peaks, peak)
			time.Sleep(aftermath)
			return err
		})
		if err := errors.Join(idleErr, err); err != nil {
			return err
		}
		latencies, ratios = append(latencies, float64(busy.Microseconds())), append(ratios, float64(busy)/float64(idle))
	}
	fmt.Printf("| `%s` | %.2f s | %.0f MB | %.0f µs | **%.1f** (%.1f to %.1f) |\n",
		strings.Join(args, " "), median(seconds), slices.Max(peaks), median(latencies), median(ratios), slices.Min(ratios), slices.Max(ratios))
	return nil
}

// statP99 sends a stat about every millisecond while some work runs.
func (r *rig) statP99(client *sdk.Client, work func() error) (time.Duration, error) {
	done := make(chan error, 1)
	go func() { done <- work() }()
	var times []time.Duration
	var failure error
	for len(done) == 0 || len(times) == 0 {
		began := time.Now()
		_, err := client.Stat(r.ctx, bystander)
		times, failure = append(times, time.Since(began)), cmp.Or(failure, err)
		time.Sleep(rand.N(2 * time.Millisecond))
	}
	slices.Sort(times)
	return times[len(times)*99/100], errors.Join(failure, <-done)
}

// cpuShare returns how much of a core a process takes over a period.
func cpuShare(pid int, period time.Duration) (float64, error) {
	const tick = 10 * time.Millisecond
	used := func() (time.Duration, error) {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		if err != nil {
			return 0, err
		}
		fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
		user, userErr := strconv.Atoi(fields[11])
		system, systemErr := strconv.Atoi(fields[12])
		return time.Duration(user+system) * tick, errors.Join(userErr, systemErr)
	}
	before, beforeErr := used()
	time.Sleep(period)
	after, afterErr := used()
	return float64(after-before) / float64(period), errors.Join(beforeErr, afterErr)
}

// smallCopies copies files of 4 KiB in directories of 100, to the disk that has the journal
// and the under-store. Each round begins with nothing left to write from the last.
func smallCopies(writeType sdk.WriteType) preparation {
	return func(r *rig) (varve, baseline measure, err error) {
		r.rounds = min(r.rounds, 7)
		source, data := filepath.Join(r.cluster.Dir, "source"), make([]byte, 4<<10)
		for n := 0; n < smallFiles && err == nil; n++ {
			dir := filepath.Join(source, fmt.Sprint(n/100))
			err = errors.Join(os.MkdirAll(dir, 0o755), os.WriteFile(filepath.Join(dir, fmt.Sprint(n)), data, 0o644))
		}
		client, connectErr := r.connect(nil)
		round := 0
		timed := func(copyTo func(name string) error) (float64, error) {
			round++
			syscall.Sync()
			began := time.Now()
			err := copyTo(fmt.Sprint("/copy", round))
			return smallFiles / time.Since(began).Seconds(), err
		}
		baseline = func() (float64, error) {
			return timed(func(name string) error {
				return exec.CommandContext(r.ctx, "cp", "-r", source, r.cluster.Dir+name).Run()
			})
		}
		varve = func() (float64, error) {
			rate, err := timed(func(name string) error {
				_, err := r.command("fs", "copyFromLocal", "-Dalluxio.user.file.writetype.default="+string(writeType), source, name)
				return err
			})
			if err == nil && writeType == sdk.AsyncThrough {
				err = client.Persist(r.ctx, fmt.Sprint("/copy", round), nil)
			}
			return rate, err
		}
		return varve, baseline, errors.Join(err, connectErr)
	}
}
