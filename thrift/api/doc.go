// Package api is the Go code generated from varve.thrift: the types of the wire
// protocol, and clients that work with the stock Thrift library. A generated
// client is not safe for concurrent use. Most programs want package sdk.
package api

//go:generate ../generate.sh ../varve.thrift
//go:generate ../../sdk/java/generate.sh
