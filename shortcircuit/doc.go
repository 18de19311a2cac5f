// Package shortcircuit lets a client on a worker's machine read and write block
// files directly. The worker opens the files and passes the descriptors over a
// unix socket, so the client needs no access to the tier dirs.
//
// The socket carries the same frames as TCP, and the ShortCircuit service beside
// the Worker one. Descriptors travel by SCM_RIGHTS with the first byte of the
// reply that announces them. Everything that a connection holds ends with it.
//
// A Client and a Block are safe for concurrent use. A Writer is not, and the
// worker's end belongs to its connection's goroutine.
package shortcircuit
