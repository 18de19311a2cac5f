// Package conf reads Varve's configuration and hands each role its typed
// settings.
//
// One registry (the keys_*.go files) gives every key its type, default,
// aliases and meaning. Parsing, getConf, validateConf, the site file template
// and the reference page all follow from it.
//
// [Load] stacks the sources, expands ${key} references and checks each value on
// its own. Checks that span several keys, and the refusal of values that
// promise safety which Varve cannot give, wait for [Config.Master],
// [Config.Worker] and [Config.Client]. One site file can thus serve a whole
// cluster without a worker's mistake stopping a client.
//
// A [Config] never changes, so goroutines may share it. Nothing that it
// returns shows a credential.
package conf

//go:generate go test -run ^TestGeneratedFiles$ . -update
