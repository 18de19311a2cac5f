package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/varvefs/varve/internal/testcluster"
)

func reportFootprint(ctx context.Context, o options) error {
	fmt.Println("\n| Footprint | Measured | Aim |\n|---|---|---|")
	return runParts(ctx, o, part{"start", 1, "256MB", reportStart}, part{"copy", 1, "2GB", reportCopy})
}

// reportStart times from before "start local" until a client has an answer. The
// first round also creates the journal.
func reportStart(r *rig) error {
	var times []float64
	var idle float64
	for round := range r.rounds {
		began := time.Now()
		_, err := r.command("start", "local")
		if err == nil {
			_, err = r.connect(nil)
		}
		times = append(times, float64(time.Since(began).Milliseconds()))
		if err == nil && round == 0 {
			idle, err = r.idleMemory()
		}
		if _, stopErr := r.command("stop", "local"); err != nil || stopErr != nil {
			return errors.Join(err, stopErr)
		}
	}
	fmt.Printf("| `start local` to the first served call | %.0f ms (%.0f ms on a new journal) | under 1 s |\n", median(times), times[0])
	fmt.Printf("| `varve local`, idle, resident | %.0f MB | under 80 MB |\n", idle)
	return nil
}

func (r *rig) idleMemory() (float64, error) {
	text, err := os.ReadFile(filepath.Join(r.cluster.Dir, "run", "local.pid"))
	if err != nil {
		return 0, err
	}
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil {
		return 0, err
	}
	time.Sleep(5 * time.Second)
	return testcluster.Memory(pid, "VmRSS")
}

// reportCopy uses the defaults and a cache of half the file, so that the copy
// in fills the cache, spills and streams, and the copy out is partly cold.
func reportCopy(r *rig) error {
	source, err := os.CreateTemp(testcluster.SharedMemory(), "varve-bench-")
	if err != nil {
		return err
	}
	r.cleanUps = append(r.cleanUps, func() error { return os.Remove(source.Name()) })
	if err := errors.Join(fill(source, 4*fileSize), r.cluster.Start()); err != nil {
		return err
	}
	in, inErr := r.command("fs", "copyFromLocal", source.Name(), bigFile)
	out, outErr := r.command("fs", "copyToLocal", bigFile, os.DevNull)
	worker, err := testcluster.Memory(r.cluster.Workers[0].PID(), "VmHWM")
	if err := errors.Join(inErr, outErr, err); err != nil {
		return err
	}
	fmt.Printf("| Copying 4 GiB in and out: the client's peak | %.0f MB | under 150 MB |\n", max(in, out))
	fmt.Printf("| The same: the worker's peak, tier contents aside | %.0f MB | under 150 MB |\n", worker)
	return nil
}
