package state

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang/snappy"

	"github.com/varvefs/varve/masterd/internal/record"
)

var quiet = slog.New(slog.DiscardHandler)

func must(t *testing.T, failures ...error) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T) *State {
	s, err := Open(t.TempDir(), 1<<20, func() {}, quiet)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func (s *State) applyAt(at time.Duration, change *record.Change) error {
	batch := &record.Batch{Version: record.FORMAT_VERSION, TimeMs: (1000*time.Hour + at).Milliseconds(), Entries: []*record.Entry{{Change: change}}}
	return s.Apply([]*record.Batch{batch}, s.Applied()+1)
}

func TestOutcomeIsKeptForAPeriodAndThenExpires(t *testing.T) {
	s, request := open(t), []byte("request")
	must(t, s.applyAt(0, nil), s.applyAt(generationPeriod, &record.Change{Request: request, Outcome: &record.Outcome{ContentID: 7}}))
	for _, step := range []struct {
		at   time.Duration
		kept bool
	}{{generationPeriod + time.Second, true}, {2 * generationPeriod, true}, {2*generationPeriod + time.Minute, false}} {
		must(t, s.applyAt(step.at, nil))
		if outcome, err := s.Outcome(request); err != nil || (outcome != nil) != step.kept {
			t.Fatalf("at %v: %v, %v", step.at, outcome, err)
		}
	}
	if stored, _ := getBytes(s.db, outcomeKey(1, request)); stored != nil {
		t.Fatal("the expired outcome is still stored")
	}
}

func TestDeletedTreeLeavesNoKeys(t *testing.T) {
	s := open(t)
	root := &record.Inode{ID: record.RootID, Directory: true}
	dir := &record.Inode{ID: 2, Parent: record.RootID, Name: "dir", Directory: true}
	file := &record.Inode{ID: 3, Parent: 2, Name: "file", Content: &record.Content{ID: 4, ToBePersisted: true}, Draft: &record.Draft{ID: 5}}
	must(t,
		s.applyAt(0, &record.Change{Edits: []*record.Edit{{After: root}, {After: dir}, {After: file}}}),
		s.applyAt(0, &record.Change{Edits: []*record.Edit{{Before: dir}}}),
	)
	if path, err := s.PathOf(file.ID); path != "" || err != nil {
		t.Fatalf("a file below a deleted directory is at %q (%v)", path, err)
	}
	must(t, s.applyAt(0, &record.Change{Edits: []*record.Edit{{Before: file}}, Reclaimed: []int64{dir.ID}}))
	keys, err := s.db.NewIter(nil)
	must(t, err)
	defer keys.Close()
	var prefixes []byte
	for ok := keys.First(); ok; ok = keys.Next() {
		prefixes = append(prefixes, keys.Key()[0])
	}
	if string(prefixes) != "deim" || s.LastSerial() != 5 {
		t.Fatalf("beside the root's and the progress, there are the keys %q; the last serial is %d", prefixes, s.LastSerial())
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	err := open(t).Apply([]*record.Batch{{Version: record.FORMAT_VERSION + 1}}, 1)
	if err == nil || !strings.Contains(err.Error(), "newer Varve") {
		t.Fatal(err)
	}
}

func TestKeyStreamIsImportedWholeOrCountsForNothing(t *testing.T) {
	from, to, checkpoint := open(t), open(t), filepath.Join(t.TempDir(), "checkpoint")
	var stream bytes.Buffer
	must(t,
		from.applyAt(0, &record.Change{Cluster: &record.Cluster{Epoch: 9}}), from.Checkpoint(checkpoint), Export(checkpoint, &stream, quiet),
		to.applyAt(0, &record.Change{Edits: []*record.Edit{{After: &record.Inode{ID: record.RootID, Directory: true}}}}), to.applyAt(0, nil),
	)
	if err := to.Import(bytes.NewReader(stream.Bytes()[:stream.Len()-1])); err == nil {
		t.Fatal("imported a stream that was cut short")
	}
	must(t, to.Import(&stream))
	cluster, err := to.Cluster()
	if _, walkErr := to.Walk("/"); err != nil || cluster.Epoch != 9 || to.Applied() != 1 || walkErr == nil {
		t.Fatalf("got %v (%v) at index %d; the old root gives %v", cluster, err, to.Applied(), walkErr)
	}
}

func FuzzReadStream(f *testing.F) {
	f.Add([]byte("\x01k\x02vv\x00"))
	f.Add([]byte("\x01k\xff\xff\xff\xff\x7f"))
	f.Fuzz(func(t *testing.T, body []byte) {
		var stream bytes.Buffer
		w := snappy.NewBufferedWriter(&stream)
		_, err := io.WriteString(w, streamHeader+string(body))
		must(t, err, w.Close())
		read := 0
		if readStream(&stream, func(key, value []byte) error { read += 2 + len(key) + len(value); return nil }) == nil && read >= len(body) {
			t.Fatalf("%q passed for a whole stream without its end", body)
		}
	})
}
