package conf

import "golang.org/x/sys/unix"

// machineMemory returns the size of RAM, or 0 if unknown.
func machineMemory() int64 {
	n, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 0
	}
	return int64(n)
}

// sharedMemorySize is 0 because macOS has no /dev/shm.
func sharedMemorySize() int64 { return 0 }
