//go:build !linux

package courtesy

func yield() {}
