// Package record holds the structs that a master stores, generated from
// record.thrift. A record that has been read from or given to the journal is
// shared between goroutines and never changed: copy it first.
package record

//go:generate ../../../thrift/generate.sh record.thrift
