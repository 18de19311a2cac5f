package sdk

import (
	"cmp"
	"context"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

// A Target says which workers are to have a tree.
type Target struct {
	// Copies is how many of them get each block. The default is 1.
	Copies int
	// Each is a host, or a host and a port. With no Hosts every worker will do.
	Hosts, ExcludedHosts []string
	// Local adds the workers of this machine to Hosts.
	Local bool
}

func (c *Client) wireTarget(ctx context.Context, t Target) (*api.LoadOptions, error) {
	options := &api.LoadOptions{Copies: narrow(cmp.Or(t.Copies, 1)), Hosts: append([]string{}, t.Hosts...), ExcludedHosts: t.ExcludedHosts}
	if !t.Local {
		return options, nil
	}
	workers, err := c.cluster.Workers(ctx, 0)
	for _, worker := range workers {
		if c.workers.local(worker) {
			options.Hosts = append(options.Hosts, rpc.HostPort(worker.Address))
		}
	}
	if err == nil && len(options.Hosts) == len(t.Hosts) {
		err = errs.New(errs.Invalid, "no worker is running on this machine")
	}
	return options, err
}

// LoadOptions configures Load.
type LoadOptions struct {
	Target
	Each
	// CheckOnly fetches nothing, and fails for what is missing.
	CheckOnly bool
}

// Load has workers fetch a tree. If it returns nil, every copy existed at its end,
// though none is kept from eviction. Files below that are being written are left out.
func (c *Client) Load(ctx context.Context, name string, options *LoadOptions) error {
	options = cmp.Or(options, new(LoadOptions))
	path, err := c.resolve(name)
	var target *api.LoadOptions
	if err == nil {
		target, err = c.wireTarget(ctx, options.Target)
	}
	if err != nil {
		return pathError("load", name, err)
	}
	pass := func(each Each, checkOnly bool) error {
		return c.each(ctx, name, each, func(info *FileInfo) error {
			if info.IsDir() || !info.Complete && info.Path != path || info.Complete && info.Size() == 0 {
				return nil
			}
			_, err := c.cluster.Master().Load(ctx, &api.LoadRequest{Path: info.Path, Options: target, CheckOnly: checkOnly})
			return pathError("load", info.Path, err)
		})
	}
	if err := pass(options.Each, options.CheckOnly); err != nil || options.CheckOnly {
		return err
	}
	// The later files may have evicted the earlier.
	return pass(Each{Parallel: options.Parallel, Done: func(info *FileInfo, err error) {
		if err != nil && options.Done != nil {
			options.Done(info, err)
		}
	}}, true)
}

// SubmitOptions configures SubmitLoad.
type SubmitOptions struct {
	Target
	// Bandwidth, if set, limits the average in bytes a second. Each block goes at full speed.
	Bandwidth int64
	// Verify fetches once more what has failed, or has been evicted by the end.
	Verify bool
}

// SubmitLoad has the master load a tree, and returns at once. The load outlasts this
// client and a restart of the master, and replaces any earlier one of the path.
func (c *Client) SubmitLoad(ctx context.Context, name string, options *SubmitOptions) error {
	options = cmp.Or(options, new(SubmitOptions))
	return c.change("load", name, func(master *api.MasterClient, id []byte, path string) error {
		target, err := c.wireTarget(ctx, options.Target)
		if err == nil {
			_, err = master.SubmitLoad(ctx, &api.SubmitLoadRequest{RequestID: id, Path: path, Options: target, BytesPerSecond: options.Bandwidth, Verify: options.Verify})
		}
		return err
	})
}

// A LoadState says how far a submitted load has come.
type LoadState string

// The states. LoadSucceeded means that every copy existed at the end.
const (
	LoadRunning   LoadState = "RUNNING"
	LoadVerifying LoadState = "VERIFYING"
	LoadStopped   LoadState = "STOPPED"
	LoadSucceeded LoadState = "SUCCEEDED"
	LoadFailed    LoadState = "FAILED"
)

// A LoadStatus describes a submitted load.
type LoadStatus struct {
	State LoadState
	// Files have been dealt with, and Bytes fetched.
	Files, Bytes int64
	FailedFiles  int64
	// Failures has the first few.
	Failures []error
	// Ended is zero until it has.
	Started, Ended time.Time
	Bandwidth      int64
	Verify         bool
}

// LoadStatus describes the latest load that was submitted for a path.
func (c *Client) LoadStatus(ctx context.Context, name string) (*LoadStatus, error) {
	return c.loadStatus(ctx, "look at the load of", name, false)
}

// StopLoad stops a submitted load, unless it has ended. What is loaded stays.
func (c *Client) StopLoad(ctx context.Context, name string) (*LoadStatus, error) {
	return c.loadStatus(ctx, "stop the load of", name, true)
}

func (c *Client) loadStatus(ctx context.Context, op, name string, stop bool) (*LoadStatus, error) {
	path, err := c.resolve(name)
	var r *api.LoadStatusResponse
	if err == nil {
		r, err = c.cluster.Master().LoadStatus(ctx, &api.LoadStatusRequest{Path: path, Stop: stop})
	}
	if err != nil {
		return nil, pathError(op, name, err)
	}
	status := &LoadStatus{
		State: LoadState(r.State.String()), Files: r.Files, Bytes: r.Bytes, FailedFiles: r.FailedFiles,
		Started: time.UnixMilli(r.StartedMs), Bandwidth: r.BytesPerSecond, Verify: r.Verify,
	}
	if r.EndedMs != 0 {
		status.Ended = time.UnixMilli(r.EndedMs)
	}
	for _, f := range r.Failures {
		status.Failures = append(status.Failures, failureOf("load", f))
	}
	return status, nil
}
