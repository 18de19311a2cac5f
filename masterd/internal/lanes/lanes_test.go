package lanes

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

func TestHungLaneHoldsUpOnlyItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var done, first atomic.Int64
		hang := make(chan struct{})
		s := Set{Work: func(_ context.Context, job int64) {
			if job > 0 {
				<-hang
			}
			if done.Add(1); job == 1 {
				first.Add(1)
			}
		}}
		added := int64(0)
		for s.Add(t.Context(), 1, added+1) {
			added++
		}
		s.Add(t.Context(), 2, -1)
		s.Add(t.Context(), 1, 1) // which is running
		s.Add(t.Context(), 1, 1)
		if synctest.Wait(); added != width+maxQueue || done.Load() != 1 {
			t.Fatalf("%d jobs were taken, and %d done", added, done.Load())
		}
		close(hang)
		if s.Wait(); done.Load() != added+2 || first.Load() != 2 || len(s.lanes)+len(s.states) > 0 {
			t.Fatalf("%d jobs were done, the first %d times; %v are left", done.Load(), first.Load(), s.states)
		}
	})
}
