package sdk

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
)

// roomAge is how old the workers' free space may be for a policy that goes by it.
const roomAge = 100 * time.Millisecond

// A chooser applies a location policy to the blocks of one open file. For one block it
// gives the same order each time, so that the pages of a cold one meet on one worker.
type chooser struct {
	client    *Client
	policy    string
	contentID int64
	seed      uint64
	turn      uint64
	// room is the free space by worker, if the policy needs it.
	room map[int64]int64
}

func (c *Client) newChooser(policy string, contentID int64) chooser {
	return chooser{client: c, policy: policy, contentID: contentID, seed: rand.Uint64(), turn: c.workers.turns.Add(1)}
}

// measure notes how much room the workers have.
func (ch *chooser) measure(ctx context.Context, workers []*rpc.Worker) error {
	if len(workers) < 2 || ch.policy != "MostAvailableFirstPolicy" && ch.policy != "LocalFirstAvoidEvictionPolicy" {
		return nil
	}
	if measured := &ch.client.workers.measured; time.Since(time.Unix(0, measured.Load())) > roomAge {
		if _, err := ch.client.cluster.Workers(ctx, 0); err != nil {
			return err
		}
		measured.Store(time.Now().UnixNano())
	}
	ch.room = make(map[int64]int64, len(workers))
	for _, w := range workers {
		_, ch.room[w.ID] = sizeOf(w)
	}
	return nil
}

func sizeOf(w *rpc.Worker) (capacity, free int64) {
	for _, tier := range w.Usage().Tiers {
		capacity, free = capacity+tier.Capacity, free+tier.Capacity-tier.Used
	}
	return capacity, free
}

// order returns the workers that may get a block of that length, the best first. The
// rest are there for when that one fails.
func (ch *chooser) order(workers []*rpc.Worker, index int32, length int64) []*rpc.Worker {
	settings, ranked := &ch.client.settings.Location, rpc.Rank(workers, ch.contentID, index)
	if ch.policy == "SpecificHostPolicy" {
		ranked = slices.DeleteFunc(ranked, func(w *rpc.Worker) bool { return !rpc.Names(settings.Host, w.Address) })
	}
	if len(ranked) < 2 {
		return ranked
	}
	local := ch.client.workers.local
	switch ch.policy {
	case "LocalFirstPolicy":
		favour(ranked, local)
	case "LocalFirstAvoidEvictionPolicy":
		favour(ranked, local)
		favour(ranked, func(w *rpc.Worker) bool { return ch.room[w.ID]-settings.Reserve >= length })
	case "MostAvailableFirstPolicy":
		slices.SortStableFunc(ranked, func(a, b *rpc.Worker) int { return cmp.Compare(ch.room[b.ID], ch.room[a.ID]) })
	case "RoundRobinPolicy":
		ranked = slices.DeleteFunc(slices.Clone(workers), func(w *rpc.Worker) bool { return w.Usage().Decommissioned })
		rotate(ranked, ch.turn+uint64(index))
	case "DeterministicHashPolicy":
		rotate(ranked[:min(settings.Shards, len(ranked))], ch.draw(index, 0).Uint64())
	case "CapacityBaseRandomPolicy": // the least of exponential draws wins in proportion to its rate
		waits := make(map[*rpc.Worker]float64, len(ranked))
		for _, w := range ranked {
			capacity, _ := sizeOf(w)
			waits[w] = ch.draw(index, w.ID).ExpFloat64() / math.Max(float64(capacity), 1)
		}
		slices.SortFunc(ranked, func(a, b *rpc.Worker) int { return cmp.Compare(waits[a], waits[b]) })
	}
	favour(ranked, func(w *rpc.Worker) bool { capacity, _ := sizeOf(w); return capacity >= length })
	return ch.client.workers.soundFirst(ranked)
}

func (ch *chooser) draw(index int32, workerID int64) *rand.Rand {
	return rand.New(rand.NewPCG(ch.seed+uint64(index), uint64(workerID)))
}

// favour moves some workers to the front, and keeps the order otherwise.
func favour(workers []*rpc.Worker, wanted func(*rpc.Worker) bool) {
	class := func(w *rpc.Worker) int {
		if wanted(w) {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(workers, func(a, b *rpc.Worker) int { return class(a) - class(b) })
}

func rotate(workers []*rpc.Worker, by uint64) {
	if len(workers) > 0 {
		at := by % uint64(len(workers))
		copy(workers, slices.Concat(workers[at:], workers[:at]))
	}
}

func (ch *chooser) noWorker() error {
	if ch.policy == "SpecificHostPolicy" {
		return errs.New(errs.Unavailable, "no worker is running on %s, which SpecificHostPolicy asks for", ch.client.settings.Location.Host)
	}
	return errs.New(errs.Unavailable, "no worker is running")
}
