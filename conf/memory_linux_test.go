package conf

import (
	"testing"
	"testing/fstest"
)

func TestWithinCgroup(t *testing.T) {
	for want, files := range map[int64]pairs{
		1000: {},
		300: {
			"proc/self/cgroup":             "0::/a/b\n",
			"sys/fs/cgroup/a/memory.max":   "300\n",
			"sys/fs/cgroup/a/b/memory.max": "max\n",
		},
		// A version 1 container sees its own group at the root of the mount.
		200: {
			"proc/self/cgroup":                           "5:cpu:/\n4:memory:/docker/x\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "200\n",
		},
	} {
		root := fstest.MapFS{}
		for name, content := range files {
			root[name] = &fstest.MapFile{Data: []byte(content)}
		}
		equal(t, withinCgroup(root, 1000), want)
	}
}
