package blockmap

import (
	"errors"
	"log/slog"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

var memory = Place{Tier: "MEM", Medium: "MEM"}

func register(m *Map, run int64) Session {
	return m.Register(&api.RegisterRequest{Address: &api.WorkerAddress{Host: "worker", Port: 1}, Usage: new(api.WorkerUsage), Run: run})
}

func wantCommands(t *testing.T, m *Map, s Session, received int64, want ...Command) {
	t.Helper()
	if got, err := m.Heartbeat(t.Context(), s, nil, received, 0); err != nil || len(got)+len(want) > 0 && !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v (%v), want %v", got, err, want)
	}
}

func TestReportedBlocksAreJudgedAndCommandsRepeatedUntilAcknowledged(t *testing.T) {
	m := New()
	s := register(m, 1)
	standings := map[int64]Fate{1: Needed, 2: Persisted, 3: Deleted, 4: Foreign, 5: Foreign}
	var blocks []*api.BlockState
	for id := range int64(5) {
		blocks = append(blocks, &api.BlockState{ContentID: id + 1, Present: true, Guarded: id != 4})
	}
	catchingUp := m.CatchingUp()
	judge := func(id int64, _ bool) (Standing, error) { return Standing{Fate: standings[id]}, nil }
	if _, err := m.Report(s, &api.ReportRequest{Blocks: blocks, CaughtUp: true}, judge); err != nil || !catchingUp || m.CatchingUp() {
		t.Fatalf("%v; catching up before: %t, after: %t", err, catchingUp, m.CatchingUp())
	}
	first := []int32{0}
	want := []Command{{Action: Release, ContentID: 2, Indexes: first}, {Action: Remove, ContentID: 3, Indexes: first}, {Action: Remove, ContentID: 5, Indexes: first}}
	wantCommands(t, m, s, 0, want...)
	wantCommands(t, m, s, 0, want...)
	wantCommands(t, m, s, 2, want[2])
	wantCommands(t, m, s, 3)
}

func TestListedBlocksWaitForAReviewUnlessTheyAreKept(t *testing.T) {
	m := New()
	s := register(m, 1)
	var waiting []int64
	deleted := func(int64) (Standing, error) { return Standing{Fate: Deleted}, nil }
	report := func(blocks ...*api.BlockState) {
		if _, err := m.Report(s, &api.ReportRequest{Blocks: blocks, CaughtUp: true}, func(id int64, canWait bool) (Standing, error) {
			if canWait {
				waiting = append(waiting, id)
				return Standing{Fate: Unjudged}, nil
			}
			return deleted(id)
		}); err != nil {
			t.Fatal(err)
		}
	}
	removal := func(id int64, index int32) Command {
		return Command{Action: Remove, ContentID: id, Indexes: []int32{index}}
	}
	report(&api.BlockState{ContentID: 2, Present: true}, &api.BlockState{ContentID: 1, Present: true}, &api.BlockState{ContentID: 1, Index: 1, Present: true, Guarded: true})
	report(&api.BlockState{ContentID: 3, Present: true})
	wantCommands(t, m, s, 0, removal(1, 1), removal(3, 0))
	if err := m.Review(t.Context(), waiting, deleted, nil); err != nil || len(m.Contents()) > 0 {
		t.Fatalf("%v; the map keeps %v", err, m.Contents())
	}
	wantCommands(t, m, s, 2, removal(1, 0), removal(2, 0))
}

func TestClaimCountsOnlyInItsOwnRun(t *testing.T) {
	m := New()
	old := register(m, 1)
	m.Expect(1, []Claim{{Replica{0, old.WorkerID, memory}, 1}})
	wantCommands(t, m, old, 0, Command{Action: Recheck, ContentID: 1, Indexes: []int32{0}})
	s := register(m, 2)
	m.Expect(1, []Claim{{Replica{1, old.WorkerID, memory}, 1}, {Replica{2, s.WorkerID, memory}, 2}})
	if cached, inMemory := m.Coverage(1, 250, 100); cached != 50 || inMemory != 50 {
		t.Fatalf("%d bytes are cached, %d in memory", cached, inMemory)
	}
}

func TestHeartbeatIsHeldAndSilenceLosesAWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, began := New(), time.Now()
		s := register(m, 1)
		go m.Watch(t.Context(), time.Minute, func(int64) {}, slog.New(slog.DiscardHandler))
		time.AfterFunc(time.Second, func() { m.Expect(1, []Claim{{Replica{0, s.WorkerID, memory}, 1}}) })
		if commands, _ := m.Heartbeat(t.Context(), s, nil, 0, 30*time.Second); len(commands) != 1 || time.Since(began) != time.Second {
			t.Fatalf("got %v after %v", commands, time.Since(began))
		}

		version := m.Version()
		time.Sleep(2 * time.Minute)
		_, err := m.Heartbeat(t.Context(), s, nil, 1, 0)
		if !errors.Is(err, errs.NotFound) || m.Version() == version || m.CatchingUp() || len(m.Contents()) != 0 {
			t.Fatalf("%v; the map keeps %v", err, m.Contents())
		}
	})
}
