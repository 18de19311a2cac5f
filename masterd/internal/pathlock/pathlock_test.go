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

func TestWaiterForAHungHolderLetsOthersPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table, began := new(Table), time.Now()
		hung, _ := table.Lock(t.Context(), "/mnt/s3/x")
		time.AfterFunc(time.Minute, hung)
		waited := make(chan time.Duration)
		go func() {
			unlock, _ := table.Lock(t.Context(), "/mnt")
			unlock()
			waited <- time.Since(began)
		}()
		synctest.Wait()
		unlock, _ := table.Lock(t.Context(), "/mnt/local/y")
		unlock()
		if passed, got := time.Since(began), <-waited; passed != firstTurn || got < time.Minute || got > time.Minute+time.Second {
			t.Fatalf("the sibling waited for %v, and the parent for %v", passed, got)
		}
	})
}
