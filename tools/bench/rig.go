package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/sdk"
)

// A rig is a cluster, and what one row has set up on it.
type rig struct {
	options
	ctx      context.Context
	cluster  *testcluster.Cluster
	cleanUps []func() error
	// remark is what a row has to say beside its figures.
	remark string
}

func newRig(ctx context.Context, o options, workers int, quota string) (*rig, error) {
	return newRigOf(ctx, o, testcluster.Options{Workers: workers}, quota)
}

func newRigOf(ctx context.Context, o options, layout testcluster.Options, quota string) (*rig, error) {
	properties := map[string]string{"alluxio.worker.tieredstore.level0.dirs.quota": quota, "varve.web.pprof.enabled": "true"}
	maps.Copy(properties, layout.Properties)
	layout.Binary, layout.Properties = o.binary, properties
	cluster, err := testcluster.New(layout)
	if err != nil {
		return nil, err
	}
	return &rig{options: o, ctx: ctx, cluster: cluster, cleanUps: []func() error{cluster.Close}}, nil
}

func (r *rig) close() (err error) {
	for _, cleanUp := range slices.Backward(r.cleanUps) {
		err = errors.Join(err, cleanUp())
	}
	return err
}

func (r *rig) connect(properties map[string]string) (*sdk.Client, error) {
	all := r.cluster.ClientProperties()
	maps.Copy(all, properties)
	config, err := conf.Load(conf.Options{Isolated: true, Runtime: all})
	if err != nil {
		return nil, err
	}
	client, err := sdk.Connect(r.ctx, &sdk.Options{Config: config})
	if err == nil {
		r.cleanUps = append(r.cleanUps, client.Close)
	}
	return client, err
}

// scratch returns a new folder on tmpfs.
func (r *rig) scratch() (string, error) {
	dir, err := os.MkdirTemp(testcluster.SharedMemory(), "varve-bench-")
	if err == nil {
		r.cleanUps = append(r.cleanUps, func() error { return os.RemoveAll(dir) })
	}
	return dir, err
}

// A part is a measurement with no baseline. Its cluster is not started yet.
type part struct {
	name    string
	workers int
	quota   string
	report  func(*rig) error
}

func runParts(ctx context.Context, o options, parts ...part) error {
	for _, part := range parts {
		if !o.only.MatchString(part.name) {
			continue
		}
		r, err := newRig(ctx, o, part.workers, part.quota)
		if err == nil {
			err = errors.Join(part.report(r), r.close())
		}
		if err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
	}
	return nil
}

// command runs one with the worker's settings, and returns its peak memory in
// MB. It watches for that, since the kernel's account would include this process's.
func (r *rig) command(args ...string) (peak float64, _ error) {
	var complaints strings.Builder
	cmd := r.cluster.Workers[0].Command(args...)
	cmd.Stderr = &complaints
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	for {
		if now, err := testcluster.Memory(cmd.Process.Pid, "VmHWM"); err == nil {
			peak = max(peak, now)
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case err := <-done:
			if err != nil {
				return 0, fmt.Errorf("%s: %w\n%s", strings.Join(args, " "), err, &complaints)
			}
			return peak, nil
		}
	}
}

// await waits for something that takes seconds at most.
func await(what string, done func() bool) error {
	for range 3000 {
		if time.Sleep(20 * time.Millisecond); done() {
			return nil
		}
	}
	return fmt.Errorf("waited in vain for %s", what)
}
