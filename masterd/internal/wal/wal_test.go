package wal

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/hashicorp/raft"
	"pgregory.net/rapid"

	"github.com/varvefs/varve/internal/seeded"
)

var quiet = slog.New(slog.DiscardHandler)

func must(t interface {
	Helper()
	Fatal(...any)
}, failures ...error,
) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatal(err)
	}
}

func openSmall(dir string) (*Log, error) {
	l, err := Open(dir, quiet)
	if err == nil {
		l.segmentSize = 1000
	}
	return l, err
}

func entries(first, term uint64, count int) (made []*raft.Log) {
	for i := range uint64(count) {
		made = append(made, &raft.Log{Index: first + i, Term: term, Data: bytes.Repeat([]byte{byte(term + 1)}, 60)})
	}
	return made
}

func TestRandomHistories(t *testing.T) {
	seeded.Check(t, "100", func(t *rapid.T) {
		dir, err := os.MkdirTemp("", "varve-wal-")
		must(t, err)
		defer os.RemoveAll(dir)
		l, err := openSmall(dir)
		must(t, err)
		defer func() { must(t, l.Close()) }()
		var model []*raft.Log
		next, term := uint64(1), uint64(0)
		pick := func(t *rapid.T) int {
			if len(model) == 0 {
				t.Skip()
			}
			return rapid.IntRange(0, len(model)-1).Draw(t, "at")
		}
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				if term++; len(model) == 0 { // as after a snapshot
					next += uint64(rapid.IntRange(0, 5).Draw(t, "gap"))
				}
				more := entries(next, term, rapid.IntRange(1, 12).Draw(t, "count"))
				must(t, l.StoreLogs(more))
				model, next = append(model, more...), next+uint64(len(more))
			},
			"cut": func(t *rapid.T) {
				at := pick(t)
				first, _ := l.Span()
				if must(t, l.DeleteRange(model[at].Index, next-1)); at == 0 && first < model[0].Index {
					must(t, l.DeleteRange(0, next))
				}
				model, next = model[:at], model[at].Index
			},
			"compact": func(t *rapid.T) {
				at := pick(t)
				must(t, l.DeleteRange(0, model[at].Index))
				model = model[at+1:]
			},
			"reopen": func(t *rapid.T) {
				must(t, l.Close())
				l, err = openSmall(dir)
				must(t, err)
			},
			"": func(t *rapid.T) {
				if first, last := l.Span(); len(model) > 0 && (first > model[0].Index || last != next-1) || len(model) == 0 && last != 0 {
					t.Fatalf("the log has %d to %d, and should have %d entries before %d", first, last, len(model), next)
				}
				var got raft.Log
				for _, want := range model {
					if must(t, l.GetLog(want.Index, &got)); !reflect.DeepEqual(&got, want) {
						t.Fatalf("got %v, want %v", got, want)
					}
				}
				if err := l.GetLog(next, &got); !errors.Is(err, raft.ErrLogNotFound) {
					t.Fatalf("beyond the end: %v", err)
				}
			},
		})
	})
}

// Each byte of each write is spoilt in turn.
func TestTornWriteIsCutOffAndDamageIsReported(t *testing.T) {
	const recordSize, perWrite, writes = headerSize + 60, 2, 3
	var whole []byte
	for write := range uint64(writes) {
		for _, entry := range entries(1+write*perWrite, 1, perWrite) {
			whole = appendRecord(whole, entry, 1+write*perWrite)
		}
	}
	dir := t.TempDir()
	path := filepath.Join(dir, segmentName(1))
	for at := range whole {
		spoilt := slices.Clone(whole)
		spoilt[at] ^= 0x40
		must(t, os.WriteFile(path, spoilt, 0o600))
		good := uint64(at / recordSize)
		l, err := Inspect(dir)
		_, last := l.Span()
		must(t, l.Close())
		damage, _ := errors.AsType[*Damage](err)
		want := &Damage{good + 1, path, int64(good) * recordSize}
		if good >= (writes-1)*perWrite {
			want = nil
		}
		if last != good || !reflect.DeepEqual(damage, want) {
			t.Fatalf("byte %d: got %d entries and %v, want %d and %v", at, last, err, good, want)
		}
	}

	// What followed the torn record must not come back behind its successor.
	whole[4*recordSize+50] = 0
	must(t, os.WriteFile(path, whole, 0o600))
	l, err := Open(dir, quiet)
	must(t, err)
	must(t, l.StoreLogs(entries(5, 2, 1)), l.Close())
	l, err = Open(dir, quiet)
	must(t, err)
	defer l.Close()
	if _, last := l.Span(); last != 5 {
		t.Fatalf("the log ends at %d", last)
	}
}

func TestMissingSegmentAndLaterRotAreDamage(t *testing.T) {
	dir := t.TempDir()
	l, err := openSmall(dir)
	must(t, err)
	must(t, l.StoreLogs(entries(1, 1, 10)), l.StoreLogs(entries(11, 1, 10)), l.StoreLogs(entries(21, 1, 10)))
	_, err = l.segments[0].WriteAt([]byte("rot"), 150)
	must(t, err)
	if damage, ok := errors.AsType[*Damage](l.GetLog(2, new(raft.Log))); !ok || damage.Offset != 100 {
		t.Fatalf("reading rot gives %v", damage)
	}
	must(t, l.DeleteRange(1, 10), l.StoreLogs(entries(31, 1, 10)), l.Close(), os.Remove(filepath.Join(dir, segmentName(21))))
	_, err = Open(dir, quiet)
	if damage, ok := errors.AsType[*Damage](err); !ok || damage.Index != 21 {
		t.Fatalf("opening gives %v", err)
	}
}

func TestVoteOutlastsATornPage(t *testing.T) {
	dir, key := t.TempDir(), []byte("term")
	v, err := OpenVote(dir)
	must(t, err)
	must(t, v.SetUint64(key, 1), v.SetUint64(key, 2), v.SetUint64(key, 3), v.Close())
	for _, step := range []struct{ want, tear uint64 }{{3, pageSize}, {2, 0}} {
		v, err = OpenVote(dir)
		must(t, err)
		if got, _ := v.GetUint64(key); got != step.want {
			t.Fatalf("got %d, want %d", got, step.want)
		}
		_, err = v.file.WriteAt([]byte("torn"), int64(step.tear)+headerSize)
		must(t, err, v.Close())
	}
	if _, err = OpenVote(dir); err == nil {
		t.Fatal("opened a vote with no good page")
	}
}

func FuzzParseRecord(f *testing.F) {
	f.Add(appendRecord(nil, entries(7, 3, 1)[0], 5))
	f.Add([]byte(magic + magic + "\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, ok := parseRecord(data)
		if ok && !bytes.Equal(appendRecord(nil, &r.Log, r.write)[16:], data[16:r.size()]) {
			t.Fatalf("%q was read as %v", data, r)
		}
		if later := hasLaterWrite(data, 0); ok && r.write > 0 && !later {
			t.Fatalf("the record in %q was not found", data)
		}
	})
}
