package conf

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// machineMemory returns the RAM that this process may use, or 0 if unknown.
func machineMemory() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	return withinCgroup(os.DirFS("/"), int64(info.Totalram)*int64(info.Unit))
}

// withinCgroup lowers memory to the tightest limit on this process's cgroup
// and its ancestors. Pages in a tmpfs count against the cgroup that wrote them.
func withinCgroup(root fs.FS, memory int64) int64 {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // no file, no limit
	for line := range strings.Lines(string(groups)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if strings.Contains(controllers, "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes" // version 1
		} else if controllers != "" {
			continue
		}
		for group = filepath.Join("/", group); ; group = filepath.Dir(group) {
			data, _ := fs.ReadFile(root, filepath.Join(mount, group, file))
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(data)), 10, 64); err == nil && limit > 0 {
				memory = min(memory, limit)
			}
			if group == "/" {
				break
			}
		}
	}
	return memory
}

// sharedMemorySize returns the size of /dev/shm, or 0 if it has none.
func sharedMemorySize() int64 {
	var stat unix.Statfs_t
	if unix.Statfs(sharedMemoryDir, &stat) != nil {
		return 0
	}
	return int64(stat.Blocks * uint64(stat.Bsize))
}
