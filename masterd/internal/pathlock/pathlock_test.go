package pathlock

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/varvefs/varve/internal/errs"
)

func TestWhatALockExcludes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := &Table{Patience: time.Second}
		unlock, err := table.Lock(t.Context(), "/a/b", "/a/b/c", "/x")
		if err != nil {
			t.Fatal(err)
		}
		for path, free := range map[string]bool{"/": false, "/a": false, "/a/b": false, "/a/b/z": false, "/x": false, "/a/bc": true, "/a/c": true, "/y": true} {
			release, err := table.Lock(t.Context(), path)
			if free != (err == nil) || !free && !errors.Is(err, errs.Unavailable) {
				t.Errorf("locking %s: %v", path, err)
			}
			if err == nil {
				release()
			}
		}
		steady, err := table.Steady(t.Context(), "/a")
		if err != nil {
			t.Fatal(err)
		}
		steady()
		if unlock(); len(table.locks) != 0 {
			t.Fatalf("the table keeps %v", table.locks)
		}
	})
}
