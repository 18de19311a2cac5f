package conf

import (
	"os"
	"path/filepath"
	"testing"
)

func TestDefaultHome(t *testing.T) {
	home := cleanEnvironment(t)
	install, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	executable, link := filepath.Join(install, "bin", "varve"), filepath.Join(home, "alluxio")
	must(t, os.Mkdir(filepath.Dir(executable), 0o755))
	must(t, os.WriteFile(executable, nil, 0o755))
	must(t, os.Symlink(executable, link))

	equal(t, defaultHome(link), filepath.Join(home, ".varve"))
	must(t, os.Mkdir(filepath.Join(install, "conf"), 0o755))
	equal(t, defaultHome(link), install)
}

func TestDefaultBindHosts(t *testing.T) {
	for _, test := range []struct{ name, value, master, worker string }{
		{"alluxio.master.hostname", "LocalHost", "127.0.0.1", "127.0.0.1"},
		{"alluxio.master.hostname", "m1", "0.0.0.0", "0.0.0.0"},
		{"alluxio.master.hostname", "::1", "::1", "127.0.0.1"},
		{masterAddressesKey, "m1:19998", "0.0.0.0", "0.0.0.0"},
		{"alluxio.worker.hostname", "w1", "127.0.0.1", "0.0.0.0"},
		{"alluxio.worker.hostname", "127.0.0.2", "127.0.0.1", "127.0.0.2"},
	} {
		c := with(t, pairs{test.name: test.value})
		equal(t, valueOf(t, c, "alluxio.master.bind.host"), test.master)
		equal(t, valueOf(t, c, "alluxio.worker.bind.host"), test.worker)
	}
}

func TestDefaultRamdiskSize(t *testing.T) {
	equal(t, defaultRamdiskSize(16*gib, 16*gib), 4*gib)
	equal(t, defaultRamdiskSize(16*gib, 64*mib), 32*mib)
	equal(t, defaultRamdiskSize(8*gib+12345, 0), 2*gib)
	equal(t, defaultRamdiskSize(0, 0), gib)
}

func TestEachWorkDirHasItsOwnTierFolder(t *testing.T) {
	folder := func(workDir string) string {
		return valueOf(t, with(t, pairs{"alluxio.work.dir": workDir}), topTierPathKey)
	}
	t.Chdir("/")
	equal(t, folder("a/"), folder("/a"))
	if folder("/a") == folder("/b") {
		t.Errorf("two clusters share %s", folder("/a"))
	}
}
