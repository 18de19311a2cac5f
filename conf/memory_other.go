//go:build !linux && !darwin

package conf

// Both sizes are unknown here, so defaultRamdiskSize picks a fixed one.

func machineMemory() int64 { return 0 }

func sharedMemorySize() int64 { return 0 }
