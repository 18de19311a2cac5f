// Package rpc carries Varve's protocol: a Thrift server, pooled clients that
// retry and follow the leader, signed grants, and verified block streams.
//
// A connection carries frames, each a four-byte big-endian length and that many
// bytes of Thrift's binary protocol. Block data travels raw, between frames:
//
//	streamRead   -> call
//	             <- reply (a Packet)  bytes  Packet  bytes  Packet  bytes ...
//	streamWrite  -> call  bytes
//	             <- reply
//	push         -> call  bytes
//
// With TLS all of that is inside it, and the peer's certificate says who it is.
//
// The package owns its sockets and does its own framing, and uses the Thrift
// library only on bytes in memory. That is how every wait gets a deadline, and
// how a connection in an unknown state is never used again.
//
// A Conn and a BlockReader belong to one goroutine at a time. Everything else
// is safe for concurrent use.
package rpc
