package journal

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/masterd/internal/peers"
	"github.com/varvefs/varve/masterd/internal/record"
)

func must(t *testing.T, failures ...error) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatal(err)
	}
}

func newConfig(t *testing.T) Config {
	return Config{Dir: t.TempDir(), CheckpointEntries: 1000, CacheSize: 1 << 20, ElectionTimeout: time.Minute, Log: slog.New(slog.DiscardHandler)}
}

// written returns the snapshot of a journal that has been given some entries.
func written(t *testing.T, config Config, entries int) (*raft.SnapshotMeta, []byte) {
	j, err := Open(config)
	must(t, err)
	self := peers.Member{ID: j.ID()}
	must(t, j.Found([]peers.Member{self}, nil), j.Start(self, nil))
	ctx, cancel := context.WithCancel(t.Context())
	must(t, j.Lead(ctx, func(term *Term) error {
		defer cancel()
		for range entries {
			must(t, term.Append(&record.Entry{}))
		}
		return nil
	}), j.Close())
	newest, err := j.snapshots.newest()
	must(t, err)
	_, file, err := j.snapshots.Open(newest.ID)
	must(t, err)
	keys, err := io.ReadAll(file)
	must(t, err, file.Close())
	return newest, keys
}

func wantApplied(t *testing.T, config Config, index uint64) {
	j, err := Open(config)
	must(t, err)
	defer j.Close()
	if j.State().Applied() != index {
		t.Fatalf("the namespace is at %d, and not at %d", j.State().Applied(), index)
	}
}

func TestCrashBeforeAReceivedSnapshotIsImported(t *testing.T) {
	config := newConfig(t)
	written(t, config, 5)
	snapshot, keys := written(t, newConfig(t), 50)
	j, err := Open(config)
	must(t, err)
	to, err := j.snapshots.Create(snapshot.Version, snapshot.Index, snapshot.Term, snapshot.Configuration, 1, nil)
	must(t, err)
	_, err = to.Write(keys)
	must(t, err, to.Close(), j.Close())
	wantApplied(t, config, snapshot.Index)
}

// follower returns what sends a standby a snapshot, and what sends it the entry after a given one.
func follower(t *testing.T, config Config, snapshot *raft.SnapshotMeta, keys []byte) (j *Journal, install func(), send func(after uint64)) {
	j, err := Open(config)
	must(t, err)
	address, own := raft.NewInmemTransport("")
	_, leader := raft.NewInmemTransportWithTimeout("", time.Minute)
	leader.Connect(address, own)
	r, err := raft.NewRaft(j.options(), j.machine, j.entries, j.vote, j.snapshots, own)
	must(t, err)
	j.raft.Store(r)
	j.closers = append(j.closers, func() error { return r.Shutdown().Error() }, j.keepSnapshotting())
	header := raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax, ID: []byte("leader"), Addr: []byte("leader")}
	return j, func() {
			must(t, leader.InstallSnapshot("", address, &raft.InstallSnapshotRequest{
				RPCHeader: header, SnapshotVersion: snapshot.Version, Term: snapshot.Term, LastLogIndex: snapshot.Index, LastLogTerm: snapshot.Term,
				Configuration: raft.EncodeConfiguration(snapshot.Configuration), ConfigurationIndex: 1, Size: int64(len(keys)),
			}, new(raft.InstallSnapshotResponse), bytes.NewReader(keys)))
		}, func(after uint64) {
			var response raft.AppendEntriesResponse
			must(t, leader.AppendEntries("", address, &raft.AppendEntriesRequest{
				RPCHeader: header, Term: snapshot.Term, PrevLogEntry: after, PrevLogTerm: snapshot.Term,
				Entries: []*raft.Log{{Index: after + 1, Term: snapshot.Term, Type: raft.LogNoop}},
			}, &response))
			if _, last := j.entries.Span(); !response.Success || last != after+1 {
				t.Fatalf("entry %d gives %+v, and the log ends at %d", after+1, response, last)
			}
		}
}

func TestRepeatedAppendAndLateSnapshotLoseNoEntry(t *testing.T) {
	snapshot, keys := written(t, newConfig(t), 50)
	j, install, send := follower(t, newConfig(t), snapshot, keys)
	defer j.Close()
	install()
	send(snapshot.Index)
	send(snapshot.Index)
	install()
	send(snapshot.Index + 1)
}

func TestNamespaceIsRebuiltFromAReceivedSnapshot(t *testing.T) {
	snapshot, keys := written(t, newConfig(t), 50)
	config := newConfig(t)
	j, install, _ := follower(t, config, snapshot, keys)
	install()
	must(t, j.Close(), os.RemoveAll(filepath.Join(config.Dir, namespaceDir)))
	wantApplied(t, config, snapshot.Index)
}
