package journal

import (
	"log/slog"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/masterd/internal/record"
	"github.com/varvefs/varve/masterd/internal/state"
)

// Whatever an entry holds, it is applied whole or stops the machine.
func FuzzEntry(f *testing.F) {
	dir := &record.Inode{ID: 2, Parent: record.RootID, Name: "dir", Directory: true}
	file := &record.Inode{ID: 3, Parent: 2, Name: "file", Content: &record.Content{ID: 3, Length: 1}}
	for _, entry := range []*record.Entry{
		{},
		{Change: &record.Change{Edits: []*record.Edit{{After: dir}, {After: file}, {Before: file}, {}}}},
		{Intent: &record.Intent{ID: 4, Step: new(record.Step), Change: new(record.Change)}},
		{Finish: new(int64(4))},
	} {
		f.Add(codec.Append(nil, &record.Batch{Version: record.FORMAT_VERSION, Entries: []*record.Entry{entry}}))
	}
	f.Add([]byte("junk"))
	db, err := state.Open(f.TempDir(), 1<<20, func() {}, slog.New(slog.DiscardHandler))
	if err != nil {
		f.Fatal(err)
	}
	defer db.Close()
	f.Fuzz(func(t *testing.T, data []byte) {
		m, before := newMachine(db, 100), db.Applied()
		m.Apply(&raft.Log{Index: before + 1, Data: data})
		if stopped := len(m.failed) > 0; stopped != (db.Applied() == before) {
			t.Fatalf("the index went from %d to %d, and the machine says: %v", before, db.Applied(), m.broken)
		}
	})
}
