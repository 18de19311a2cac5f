package it

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/sdk"
)

var (
	faultTime = flag.Duration("faults.time", 30*time.Second, "how long TestFaults breaks things")
	faultSeed = flag.Uint64("faults.seed", 1, "what it breaks when, and what the clients ask")
)

// startForFaults keeps every fault shorter than the fence's wait, which is all that protects
// an under-store from a leader that is paused in the middle of a step.
func startForFaults(t *testing.T) (*cluster, *teststore.Bucket) {
	c := layOutAs(t, testcluster.Options{Masters: 3, Workers: 3, Relayed: true}, "varve.master.fence.wait=5s", "varve.master.lease.period=15s", quotaKey+"=2GB")
	var cancel func()
	c.ctx, cancel = context.WithTimeout(context.Background(), 2**faultTime+10*time.Minute)
	c.later = append(c.later, cancel)
	bucket := c.newBucket()
	c.setRoot(bucket)
	c.begin()
	return c, bucket
}

func dropReplies(daemons []*testcluster.Daemon) {
	for _, d := range daemons {
		d.Relay.Set(func(_ []byte, reply bool) testcluster.Fate {
			if reply && rand.IntN(5) == 0 {
				return testcluster.Cut
			}
			return testcluster.Pass
		})
	}
}

func hold([]byte, bool) testcluster.Fate { return testcluster.Hold }

// failSome has a store refuse requests, and lose its answers to others.
func failSome(bucket *teststore.Bucket) {
	bucket.Set(teststore.Rules{
		Intercept: func(w http.ResponseWriter, _ *http.Request) bool {
			fails := rand.IntN(2) == 0
			if fails {
				w.WriteHeader(http.StatusInternalServerError)
			}
			return fails
		},
		Answered: func(*http.Request) {
			if rand.IntN(2) == 0 {
				panic(http.ErrAbortHandler)
			}
		},
	})
}

// breakOne returns what it has broken. The leader is the likeliest victim.
func (c *cluster) breakOne(random *rand.Rand, leader *testcluster.Daemon, bucket *teststore.Bucket) string {
	victim, role := leader, "the leader"
	if d := c.Daemons()[random.IntN(6)]; random.IntN(2) == 0 && d != leader {
		if victim, role = d, "a standby"; d.Journal == "" {
			role = "a worker"
		}
	}
	switch kind := random.IntN(7); {
	case !victim.Running():
		return "nothing"
	case kind < 2:
		victim.Kill()
		return "kill -9 of " + role
	case kind == 2:
		must(c.t, victim.Pause())
		return "a pause of " + role
	case kind == 3 && victim.Journal != "":
		c.Isolate(victim)
		return "a partition between " + role + " and the other masters"
	case kind <= 4:
		victim.Relay.Set(hold)
		return "a partition between " + role + " and its callers"
	case kind == 5:
		dropReplies(c.Daemons())
		return "dropped replies"
	}
	failSome(bucket)
	return "a failing under-store"
}

func TestFaults(t *testing.T) {
	c, bucket := startForFaults(t)
	t.Logf("the seed is %d", *faultSeed)
	w, random := c.startWorkload(*faultSeed), rand.New(rand.NewPCG(*faultSeed, math.MaxUint64))
	for end := time.Now().Add(*faultTime); time.Now().Before(end) && !t.Failed(); {
		leader := c.leader()
		for range 1 + random.IntN(2) {
			fault := c.breakOne(random, leader, bucket)
			t.Logf("%v: %s", time.Since(w.history.began), fault)
			w.count(fault)
		}
		time.Sleep(time.Duration(500+random.IntN(2500)) * time.Millisecond)
		c.Heal()
		bucket.Set(teststore.Rules{})
		c.revive()
		time.Sleep(time.Duration(random.IntN(2000)) * time.Millisecond)
	}
	w.stop()
	for dir := range w.dirs {
		r := request{dir: dir, verb: "list"}
		must(t, w.history.record(r, func() (slots, error) { return w.ask(c.sdk, r, "") }))
	}
	calls, err := w.history.check()
	if must(t, err); calls < 50 {
		t.Fatalf("the clients have made only %d calls", calls)
	}
	for _, id := range w.kept {
		c.wantFile(keptPath(id), signed(id, true))
	}
	c.eventually("the under-store equals the namespace", func() error { return c.compareWith(bucket) })
	for _, name := range c.names("/") {
		must(t, c.sdk.RemoveAll(c.ctx, "/"+name, nil))
	}
	c.awaitUsedExactly(0)
	c.awaitQuorum(3)
	w.counts["calls in the history"], w.counts["kept files"] = calls, len(w.kept)
	for _, what := range slices.Sorted(maps.Keys(w.counts)) {
		t.Logf("| %s | %d |", what, w.counts[what])
	}
}

// compareWith wants every write and persist to be over, and the same files on both sides.
func (c *cluster) compareWith(bucket *teststore.Bucket) error {
	keys, err := bucket.Keys("/")
	must(c.t, err)
	stored := map[string]bool{}
	for _, key := range keys {
		stored["/"+strings.TrimSuffix(key, "/")] = true
	}
	for info, err := range c.sdk.Walk(c.ctx, "/", nil) {
		switch {
		case err != nil:
			return err
		case info.IsDir():
		case !info.Complete || info.Persistence != sdk.Persisted && info.Persistence != sdk.NotPersisted || stored[info.Path] != (info.Persistence == sdk.Persisted):
			return fmt.Errorf("%+v; in the store: %t", info, stored[info.Path])
		case stored[info.Path]:
			data, err := bucket.Get(info.Path)
			must(c.t, err)
			c.wantFile(info.Path, data)
		}
		delete(stored, info.Path)
	}
	if len(stored) > 0 {
		return fmt.Errorf("only the store has %v", stored)
	}
	return nil
}

// A master that forgets request ids makes a change again when its reply was lost.
func TestCheckerCatchesAPlantedFault(t *testing.T) {
	c := layOutAs(t, testcluster.Options{Workers: 1, Relayed: true})
	c.begin()
	w := c.startWorkload(*faultSeed)
	must(t, os.WriteFile(c.Master.Failpoints+"/forget-requests", nil, 0o644))
	dropReplies(c.Masters)
	c.eventually("many calls have been repeated", func() error {
		if w.turns.Load() < 600 {
			return errors.New("too few")
		}
		return nil
	})
	w.stop()
	_, err := w.history.check()
	wantWords(t, err, "is "+string(porcupine.Illegal))
	c.Master.Kill() // which has left files of the repeated creates
}
