// Package courtesy keeps bulk work from delaying short calls. While Go's network poller
// runs a handler itself, nobody polls until another thread is woken. And Linux may queue
// a thread that wakes up behind one that is computing, for some milliseconds.
package courtesy

import "runtime"

// period is about a tenth of a millisecond of work on entries.
const period = 64

// Step gives the core to whoever is waiting for it, for one n in every few.
func Step(n int) {
	if n%period == period-1 {
		Yield()
	}
}

// Yield does so now.
func Yield() {
	runtime.Gosched()
	yield()
}
