// Package backoff spaces out attempts.
package backoff

import (
	"context"
	"math/rand/v2"
	"time"
)

// A Policy doubles its sleep from Base up to Max, for as long as For allows.
// A zero For sets no limit.
type Policy struct {
	Base, Max, For time.Duration
}

// Delay returns how long to sleep after the given number of failures, less up
// to a quarter at random so that clients that failed together spread out.
func (p Policy) Delay(failures int) time.Duration {
	delay := max(p.Base, time.Millisecond)
	for ; failures > 1 && delay < p.Max; failures-- {
		delay = min(2*delay, p.Max)
	}
	return delay - rand.N(delay/4)
}

// Attempts counts the failures of one operation.
type Attempts struct {
	Policy
	failures int
	start    time.Time
}

// Wait sleeps after a failure and reports whether to try again. The time limit
// counts from the first failure.
func (a *Attempts) Wait(ctx context.Context) bool {
	if a.failures++; a.failures == 1 {
		a.start = time.Now()
	}
	delay := a.Delay(a.failures)
	if a.For > 0 {
		if delay = min(delay, a.For-time.Since(a.start)); delay <= 0 {
			return false
		}
	}
	return Sleep(ctx, delay)
}

// Sleep waits for d and reports whether ctx outlasted it.
func Sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
