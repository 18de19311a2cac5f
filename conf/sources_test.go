package conf

import (
	"testing"
)

func TestPrecedence(t *testing.T) {
	const name = "alluxio.master.hostname"
	opts := Options{Role: WorkerRole, Defaults: pairs{name: "program"}}
	check := func(value, source string) {
		t.Helper()
		equal(t, lookup(t, mustLoad(t, opts), name), Value{name, value, source})
	}
	useSite(t, "")
	check("program", "DEFAULT")
	file := useSite(t, name+"=site")
	check("site", "SITE_PROPERTY ("+file+")")
	t.Setenv("ALLUXIO_MASTER_HOSTNAME", "variable")
	check("variable", "SYSTEM_PROPERTY")
	t.Setenv("ALLUXIO_JAVA_OPTS", "-Xmx1g -D"+name+"=all -server")
	t.Setenv("ALLUXIO_MASTER_JAVA_OPTS", "-D"+name+"=master")
	check("all", "SYSTEM_PROPERTY")
	t.Setenv("ALLUXIO_WORKER_JAVA_OPTS", "-D"+name+"='worker'")
	check("worker", "SYSTEM_PROPERTY")
	opts.Isolated = true
	check("program", "DEFAULT")
	opts.Isolated, opts.Flags = false, pairs{name: "flag"}
	check("flag", "SYSTEM_PROPERTY")
	opts.Runtime = pairs{name: "runtime"}
	check("runtime", "RUNTIME")
}

func TestEnvironment(t *testing.T) {
	useSite(t, "alluxio.worker.tieredstore.level0.alias=SSD\nalluxio.master.rpc.port=1")
	t.Setenv("ALLUXIO_RAM_FOLDER", "/ram")
	t.Setenv("ALLUXIO_WORKER_MEMORY_SIZE", "1GB")
	t.Setenv("ALLUXIO_WORKER_RAMDISK_SIZE", "2GB")
	t.Setenv("ALLUXIO_JAVA_OPTS", `-Djava.net.preferIPv4Stack=true -Dalluxio.master.port=2 "-Dalluxio.logs.dir=/my logs"`)
	c := mustLoad(t, Options{})
	w, err := c.Worker()
	must(t, err)
	equal(t, w.Tiers, []Tier{{"MEM", []Dir{{"/ram", "MEM", 2 * gib, false}}, 0.95, 0.7}})
	equal(t, w.Masters, []string{"localhost:2"})
	equal(t, valueOf(t, c, "alluxio.logs.dir"), "/my logs")
	equal(t, c.Warnings(), nil)

	t.Setenv("ALLUXIO_WORKER_RAMDISK_SIZE", "lots")
	t.Setenv("ALLUXIO_JAVA_OPTS", `-Da="b`)
	_, err = Load(Options{})
	wantError(t, err, `ALLUXIO_WORKER_RAMDISK_SIZE: alluxio.worker.ramdisk.size: "lots"`, "ALLUXIO_JAVA_OPTS: a quote is not closed")
}

func TestKeyThatIsThePrefixOfAnother(t *testing.T) {
	c := mustLoadSite(t, "alluxio.user.file.create.ttl=1h\nalluxio.user.file.create.ttl.action=free")
	equal(t, valueOf(t, c, "alluxio.user.file.create.ttl"), "1h")
	equal(t, valueOf(t, c, "alluxio.user.file.create.ttl.action"), "FREE")
}

func TestSplitFlags(t *testing.T) {
	flags, rest, err := SplitFlags([]string{"-Da=1", "fs", "-Xmx4g", "ls", "-R", "-D", `b=x,"y"=z`, "-XX:+UseG1GC", "-Da=2", "-Dc=", "/p", "--", "-Dd=1", "-Xy"})
	must(t, err)
	equal(t, flags, pairs{"a": "2", "b": `x,"y"=z`, "c": ""})
	equal(t, rest, []string{"fs", "ls", "-R", "/p", "--", "-Dd=1", "-Xy"})

	for _, args := range [][]string{{"-D"}, {"-Dkey"}, {"-D=1"}, {"-D", "--"}} {
		_, _, err := SplitFlags(args)
		wantError(t, err, "write -Dkey=value")
	}
}
