package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const (
	fleetSize = 1000
	// reportPage and heartbeat are a real worker's.
	reportPage, heartbeat = 4096, time.Second
)

// A simulatedWorker speaks to the master as a real one does, on connections of its own.
// It has the only copy in the cache of some files of one block, which is the costliest kind.
type simulatedWorker struct {
	client   *rpc.Client
	address  *api.WorkerAddress
	contents []int64
}

// newFleet deals the files out at random.
func (l *largeNamespace) newFleet() ([]*simulatedWorker, error) {
	contents := make([]int64, l.files)
	admin := l.dial(rpc.ProcessUser())
	err := l.eachDir(func(_ *sdk.Client, first int) error {
		return contentsOf(l.ctx, admin, filepath.Dir(objectPath(first)), contents[first:first+dirFiles])
	})
	rand.Shuffle(len(contents), func(i, j int) { contents[i], contents[j] = contents[j], contents[i] })
	var fleet []*simulatedWorker
	for share := range slices.Chunk(contents, len(contents)/fleetSize) {
		slices.Sort(share)
		fleet = append(fleet, &simulatedWorker{l.dial(certs.Daemon), &api.WorkerAddress{Host: "127.0.0.1", Port: int32(1 + len(fleet))}, share}) // which nobody calls
	}
	return fleet, err
}

func (r *rig) dial(user string) *rpc.Client {
	client := rpc.NewClient(rpc.ClientOptions{Masters: r.cluster.MasterAddresses(), User: user})
	r.cleanUps = append(r.cleanUps, func() error { client.Close(); return nil })
	return client
}

func contentsOf(ctx context.Context, admin *rpc.Client, dir string, into []int64) error {
	page, err := admin.Master().ListDirectory(ctx, &api.ListRequest{Path: dir})
	if err != nil {
		return err
	}
	if len(page.Entries) != len(into) {
		return fmt.Errorf("the first page of %s has %d entries", dir, len(page.Entries))
	}
	for i, entry := range page.Entries {
		into[i] = entry.ContentID
	}
	return nil
}

// serve registers, calls reported once the master has every block, and sends heartbeats until ctx ends.
func (w *simulatedWorker) serve(ctx context.Context, reported func()) error {
	defer reported()
	usage := &api.WorkerUsage{Blocks: int64(len(w.contents))}
	response, err := w.client.Fleet().RegisterWorker(ctx, &api.RegisterRequest{Address: w.address, Usage: usage})
	if err != nil {
		return err
	}
	tasks, beating := errgroup.WithContext(ctx)
	tasks.Go(func() error {
		defer reported()
		return w.report(beating, response.Registration)
	})
	tasks.Go(func() error {
		for request := (&api.HeartbeatRequest{Registration: response.Registration, Usage: usage, WaitMs: heartbeat.Milliseconds()}); ; {
			response, err := w.client.Fleet().Heartbeat(beating, request)
			if err != nil {
				return err
			}
			if request.Term = response.Term; len(response.Commands) > 0 {
				return fmt.Errorf("the master finds fault with a block: %v", response.Commands[0])
			}
		}
	})
	if err := tasks.Wait(); ctx.Err() == nil {
		return err
	}
	return nil
}

func (w *simulatedWorker) report(ctx context.Context, registration *api.Registration) error {
	for rest := w.contents; len(rest) > 0; {
		page := rest[:min(len(rest), reportPage)]
		rest = rest[len(page):]
		request := &api.ReportRequest{Registration: registration, CaughtUp: len(rest) == 0}
		for _, content := range page {
			request.Blocks = append(request.Blocks, &api.BlockState{ContentID: content, Present: true, Tier: "MEM", Medium: "MEM"})
		}
		if _, err := w.client.Fleet().Report(ctx, request); err != nil {
			return err
		}
	}
	return nil
}

// register has all the workers register at once, and returns when all have reported.
func register(ctx context.Context, fleet []*simulatedWorker) (stop func() error) {
	ctx, cancel := context.WithCancel(ctx)
	var serving errgroup.Group
	var reporting sync.WaitGroup
	for _, w := range fleet {
		reporting.Add(1)
		serving.Go(func() error { return w.serve(ctx, sync.OnceFunc(reporting.Done)) })
	}
	reporting.Wait()
	return func() error {
		cancel()
		return serving.Wait()
	}
}

var heapLine = regexp.MustCompile(`# HeapAlloc = (\d+)`)

// liveHeap returns the bytes of the master's heap after a collection.
func (r *rig) liveHeap() (float64, error) {
	request, err := http.NewRequestWithContext(r.ctx, http.MethodGet, "http://"+r.cluster.Master.Pages+"/debug/pprof/heap?gc=1&debug=1", nil)
	if err != nil {
		return 0, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	profile, err := io.ReadAll(response.Body)
	found := heapLine.FindSubmatch(profile)
	if found == nil {
		return 0, errors.Join(errors.New("the master gives no profile of its heap"), err)
	}
	return strconv.ParseFloat(string(found[1]), 64)
}

func (l *largeNamespace) reportFleet() error {
	fleet, err := l.newFleet()
	if err == nil {
		err = l.all[0].Mkdir(l.ctx, bystander, &sdk.MkdirOptions{Parents: true})
	}
	before, heapErr := l.liveHeap()
	if err := errors.Join(err, heapErr); err != nil {
		return err
	}
	var stop func() error
	registerAll := func() error { stop = register(l.ctx, fleet); return nil }
	first, _ := seconds(registerAll)
	judging, calmErr := seconds(l.awaitJudged)
	after, heapErr := l.liveHeap()
	err = errors.Join(calmErr, heapErr)
	var times, idle, busy samples
	for round := 0; round < slowRounds && err == nil; round++ {
		var calm time.Duration
		calm, err = l.statP99(l.all[0], func() error { time.Sleep(5 * time.Second); return nil })
		idle = append(idle, float64(calm.Microseconds()))
	}
	for round := 0; round < slowRounds && err == nil; round++ {
		stopErr := stop()
		storm, stormErr := l.statP99(l.all[0], func() error {
			taken, err := seconds(registerAll)
			times = append(times, taken)
			return err
		})
		busy, err = append(busy, float64(storm.Microseconds())), errors.Join(stopErr, stormErr)
	}
	peak, peakErr := testcluster.Memory(l.cluster.Master.PID(), "VmHWM")
	if err := errors.Join(err, peakErr, l.checkCached(), stop()); err != nil {
		return err
	}
	fmt.Printf("| With 1,000 workers of %s blocks: the master's heap | %.0f B a replica | 100 B |\n", figure(float64(l.files/fleetSize)), (after-before)/float64(l.files))
	fmt.Printf("| Its peak resident memory | %.0f MB | |\n", peak)
	fmt.Printf("| All of them register at once; the master has then judged every block | %s s; %s s later | |\n", figure(first), figure(judging))
	fmt.Printf("| All of them register again at once | %v s | |\n", times)
	fmt.Printf("| p99 of a `stat` meanwhile | %s µs, and %s µs idle: %s | 5 |\n", figure(median(busy)), figure(median(idle)), busy.over(idle).headline())
	return nil
}

// awaitJudged returns when the master has little to do but answer heartbeats.
func (l *largeNamespace) awaitJudged() error {
	const longest = 900 // seconds
	for range longest {
		if share, err := cpuShare(l.cluster.Master.PID(), time.Second); err != nil || share < 0.4 {
			return err
		}
	}
	return errors.New("the master does not fall idle")
}

// checkCached makes sure that the master has believed the workers.
func (l *largeNamespace) checkCached() error {
	for range 1000 {
		info, err := l.all[0].Stat(l.ctx, objectPath(rand.IntN(l.files)))
		if err != nil {
			return err
		}
		if info.CachedBytes != objectSize {
			return fmt.Errorf("the master has lost the block of %s", info.Path)
		}
	}
	return nil
}
