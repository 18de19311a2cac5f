package it

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/anishathalye/porcupine"
)

// A history is what clients have asked of a few names in each of many directories, and
// what they were told. The model says whether one namespace could have answered so.

var contested = [...]string{"a", "b", "c"}

// slots has what each name holds: nothing, a directory, or the file with an id.
type slots [len(contested)]int

const (
	nothing    = 0
	aDirectory = -1
)

// sizeOf is all that a stat or a listing tells of a file.
func sizeOf(id int) int {
	if id <= nothing {
		return id
	}
	return 100 + id%4000
}

type request struct {
	dir, verb    string
	name, to, id int
}

type answer struct {
	// outcome is "" for success, "exists", "missing", or "unknown": the change may be
	// made at any later time, or never.
	outcome string
	saw     slots
}

func outcomeOf(err error) string {
	switch {
	case err == nil:
		return ""
	case errors.Is(err, fs.ErrExist):
		return "exists"
	case errors.Is(err, fs.ErrNotExist):
		return "missing"
	}
	return "unknown"
}

func (s slots) after(r request) (next slots, want answer) {
	switch held := s[r.name]; {
	case r.verb == "list":
		for i, id := range s {
			want.saw[i] = sizeOf(id)
		}
	case r.verb == "put" && held == nothing:
		s[r.name] = r.id
	case r.verb == "mkdir" && held == nothing:
		s[r.name] = aDirectory
	case r.verb == "put" || r.verb == "mkdir":
		want.outcome = "exists"
	case held == nothing:
		want.outcome = "missing"
	case r.verb == "stat":
		want.saw[0] = sizeOf(held)
	case r.verb == "read":
		want.saw[0] = held
	case r.verb == "remove":
		s[r.name] = nothing
	case s[r.to] != nothing:
		want.outcome = "exists"
	default:
		s[r.name], s[r.to] = nothing, held
	}
	return s, want
}

var namespaceModel = porcupine.Model{
	Init: func() any { return slots{} },
	Step: func(state, input, output any) (bool, any) {
		next, want := state.(slots).after(input.(request))
		return output.(answer) == want || output.(answer).outcome == "unknown", next
	},
}

// A history is safe for concurrent use.
type history struct {
	began time.Time
	mu    sync.Mutex
	byDir map[string][]porcupine.Operation
}

func newHistory() *history {
	return &history{began: time.Now(), byDir: map[string][]porcupine.Operation{}}
}

// record makes a call. A look that has failed says nothing, and is left out.
func (h *history) record(r request, call func() (slots, error)) error {
	op := porcupine.Operation{Input: r, Call: int64(time.Since(h.began))}
	saw, err := call()
	got := answer{outcomeOf(err), saw}
	if op.Output, op.Return = got, int64(time.Since(h.began)); got.outcome != "unknown" {
		err = nil
	} else if op.Return = math.MaxInt64; slices.Contains([]string{"stat", "list", "read"}, r.verb) {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.byDir[r.dir] = append(h.byDir[r.dir], op)
	return err
}

// check returns how many calls there were, and those of a directory that cannot have been so.
func (h *history) check() (calls int, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for dir, ops := range h.byDir {
		calls += len(ops)
		if result := porcupine.CheckOperationsTimeout(namespaceModel, ops, time.Minute); result != porcupine.Ok {
			var text strings.Builder
			for _, op := range ops {
				fmt.Fprintf(&text, "\n%v to %v: %+v: %+v", time.Duration(op.Call), time.Duration(op.Return), op.Input, op.Output)
			}
			return calls, fmt.Errorf("the history of %s is %s:%s", dir, result, &text)
		}
	}
	return calls, nil
}
