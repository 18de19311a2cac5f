package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// reportFailover kills the leader of three masters on the default settings, while every core
// has other work.
func reportFailover(ctx context.Context, o options) error {
	if !o.only.MatchString("failover") {
		return nil
	}
	r, err := newRigOf(ctx, o, testcluster.Options{Masters: 3, Workers: 1}, "256MB")
	if err != nil {
		return err
	}
	return errors.Join(r.failOver(), r.close())
}

func (r *rig) failOver() error {
	const kills, calm = 20, 3 * time.Second
	if err := r.cluster.Start(); err != nil {
		return err
	}
	client, err := r.connect(nil)
	if err != nil {
		return err
	}
	admin := rpc.NewClient(rpc.ClientOptions{Masters: r.cluster.MasterAddresses(), User: rpc.ProcessUser(), RetryMaxSleep: time.Second, RetryFor: time.Minute})
	defer admin.Close()
	data := bytes.Repeat([]byte("varve"), 200_000)
	if err := client.WriteFile(r.ctx, "/cached", data, mustCache); err != nil {
		return err
	}
	work := func(name string) error {
		err := client.WriteFile(r.ctx, name, data[:1000], &sdk.CreateOptions{WriteType: sdk.MustCache, Overwrite: true})
		got, readErr := client.ReadFile(r.ctx, "/cached", nil)
		if err = errors.Join(err, readErr); err == nil && !bytes.Equal(got, data) {
			err = errors.New("the cached file has changed")
		}
		return err
	}
	stopLoad := keepBusy(r.ctx, func() error { return work("/load") })
	var times []float64
	var needless int64
	for len(times) < kills && err == nil {
		var leader *testcluster.Daemon
		var elections int64
		if leader, elections, err = r.watchLeader(admin, calm); err != nil {
			break
		}
		began := time.Now()
		leader.Kill()
		err = work("/probe")
		times, needless = append(times, time.Since(began).Seconds()), needless+elections
		err = errors.Join(err, leader.Start())
	}
	if err := errors.Join(err, stopLoad()); err != nil {
		return err
	}
	fmt.Println("\n| Failover | Measured | Target |\n|---|---|---|")
	fmt.Printf("| From `kill -9` of the leader to a write and a cached read, median of %d | %.2f s | under 2 s |\n", kills, median(times))
	fmt.Printf("| The worst of them | %.2f s | under 4 s |\n", slices.Max(times))
	fmt.Printf("| Elections in the %v between the kills | %d | 0 |\n", kills*calm, needless)
	return nil
}

// watchLeader returns the leader after a while, and how many terms have begun meanwhile.
func (r *rig) watchLeader(admin *rpc.Client, while time.Duration) (leader *testcluster.Daemon, elections int64, _ error) {
	before, beforeErr := admin.Master().GetQuorum(r.ctx, &api.GetQuorumRequest{})
	time.Sleep(while)
	after, err := admin.Master().GetQuorum(r.ctx, &api.GetQuorumRequest{})
	if err := errors.Join(beforeErr, err); err != nil {
		return nil, 0, err
	}
	at := slices.IndexFunc(after.Members, func(m *api.MemberState) bool { return m.Leader })
	return r.cluster.Masters[slices.Index(r.cluster.MasterAddresses(), after.Members[at].Member.RpcAddress)], after.Term - before.Term, nil
}

// keepBusy spins on every core and repeats some work. Stopping returns any error of that.
func keepBusy(ctx context.Context, work func() error) (stop func() error) {
	ctx, cancel := context.WithCancel(ctx)
	var load errgroup.Group
	for range runtime.NumCPU() {
		load.Go(func() error {
			spinner := exec.CommandContext(ctx, "sh", "-c", "while :; do :; done")
			testcluster.DieWithParent(spinner)
			if err := spinner.Run(); ctx.Err() == nil {
				return fmt.Errorf("a spinner has ended: %w", err)
			}
			return nil
		})
	}
	load.Go(func() (err error) {
		for ctx.Err() == nil && err == nil {
			err = work()
		}
		return err
	})
	return func() error {
		cancel()
		return load.Wait()
	}
}
