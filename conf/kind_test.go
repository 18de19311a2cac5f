package conf

import (
	"path/filepath"
	"testing"
	"time"
)

func TestParseSize(t *testing.T) {
	for s, want := range map[string]int64{
		"0": 0, "010": 10, "010.5k": 10752, "512m": 512 * mib, "16 GB": 16 * gib, "1.5GiB": 3 * gib / 2, ".5kb": 512,
		"1TB": tib, "0.1KB": 102, "9223372036854775807": 1<<63 - 1,
	} {
		got, err := ParseSize(s)
		must(t, err)
		equal(t, got, want)
	}
	for _, s := range []string{"", "GB", "-1", "1.5", "1,5GB", "1e3", "0x10", "1 0", "8192PB", "1GB2"} {
		_, err := ParseSize(s)
		wantError(t, err, `"`+s+`"`)
	}
}

func TestParseDuration(t *testing.T) {
	for s, want := range map[string]time.Duration{
		"3000": 3 * time.Second, "-1": -time.Millisecond, "1.5s": 1500 * time.Millisecond, "5 MIN": 5 * time.Minute,
		"3m": 3 * time.Minute, "2days": 2 * day, "1h30m0s": 90 * time.Minute,
	} {
		got, err := parseDuration(s)
		must(t, err)
		equal(t, got, want)
	}
	for _, s := range []string{"", "s", "1.5", "1w", "1MB", "106752d"} {
		_, err := parseDuration(s)
		wantError(t, err)
	}
}

func TestGoodValues(t *testing.T) {
	home := cleanEnvironment(t)
	for _, test := range []struct{ name, value, want string }{
		{"alluxio.master.hostname", "[::1]", "::1"},
		{"alluxio.master.hostname", "my_stack-1.example.", "my_stack-1.example."},
		{"alluxio.worker.hostname", "", ""},
		{masterAddressesKey, "a:1, [::1]:2,", "a:1,[::1]:2"},
		{rootUFSKey, "file:///data/50%20/", "/data/50%20"},
		{rootUFSKey, "FILE://localhost/data", "/data"},
		{rootUFSKey, "data", "/work/data"},
		{rootUFSKey, "/data #1", "/data #1"}, // only a file has comments
		{journalKey, "~/journal", filepath.Join(home, "journal")},
		{topTierPathKey, "a, /b//c", "/work/a,/b/c"},
		{"alluxio.worker.data.folder", "/a/b/", "a/b"},
		{"alluxio.user.block.size.bytes.default", "512", "512"},
		{"alluxio.user.block.size.bytes.default", "2 gb", "2GB"},
		{"alluxio.security.authorization.permission.umask", "0027", "027"},
		{"varve.worker.persist.wait", "0", "0"},
	} {
		c := with(t, pairs{"alluxio.work.dir": "/work", test.name: test.value})
		equal(t, valueOf(t, c, test.name), test.want)
	}
}

func TestBadValues(t *testing.T) {
	for _, test := range []struct{ name, value, complaint string }{
		{"alluxio.master.hostname", "", "is empty"},
		{"alluxio.master.hostname", "m:19998", "leave out any scheme and port"},
		{"alluxio.master.hostname", "10.0.0.256", "not an IP address"},
		{"alluxio.master.hostname", "a b", "not a host name"},
		{"alluxio.master.hostname", `"m"`, "remove the quotes"},
		{"alluxio.master.hostname", "{{ masters[0] }}", "placeholder {{ masters[0] }}"},
		{"alluxio.master.rpc.port", "[% PORT %]", "placeholder [% PORT %]"},
		{"alluxio.master.rpc.port", "65536", "not a port"},
		{masterAddressesKey, "a:1,b", "entry (number 2) that is not host:port"},
		{rootUFSKey, "<BUCKET>", "placeholder <BUCKET>"},
		{rootUFSKey, "$HOME/data", "shell variable $HOME"},
		{rootUFSKey, "file://data/ufs", "three slashes"},
		{rootUFSKey, `D:\data`, "Windows path"},
		{topTierPathKey, "/a,,/b", "empty entry"},
		{topTierPathKey, "/a;/b", "plain commas"},
		{topTierPathKey, "hdfs://n/a", "not a local path"},
		{tierKey(0, "dirs.quota"), "1,5GB", "below the minimum"},
		{"alluxio.worker.data.folder", "a/../..", "inside each tier folder"},
		{"alluxio.worker.data.folder", "/", "inside each tier folder"},
		{"alluxio.user.block.size.bytes.default", "511", "minimum of 512B"},
		{"alluxio.user.block.size.bytes.default", "2049MB", "maximum of 2GB"},
		{"alluxio.user.client.cache.page.size", "8MB", "maximum of 4MB"},
		{"alluxio.user.short.circuit.enabled", "yes", "neither true nor false"},
		{"alluxio.user.file.readtype.default", "CASH", "not one of NO_CACHE, CACHE, CACHE_PROMOTE"},
		{"alluxio.security.authorization.permission.umask", "1022", "octal mode"},
		{"alluxio.master.worker.timeout", "0", "minimum of 1ms"},
		{"varve.worker.stop.wait", "-1", "negative"},
		{"varve.network.connections.max", "0", "not between 1"},
		{tierKey(1, "watermark.high.ratio"), "NaN", "ratio"},
	} {
		t.Run(test.name+"="+test.value, func(t *testing.T) {
			_, err := Load(Options{Isolated: true, Flags: pairs{test.name: test.value}})
			wantError(t, err, "-D flag: "+test.name+": "+quote(test.value, false), test.complaint)
		})
	}
}
