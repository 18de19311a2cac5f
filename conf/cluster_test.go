package conf

import "testing"

const (
	blockSizeKey = "alluxio.user.block.size.bytes.default"
	readTypeKey  = "alluxio.user.file.readtype.default"
	retryForKey  = "alluxio.user.rpc.retry.max.duration"
)

func TestClusterDefaultsHoldNothingOfOneMachine(t *testing.T) {
	c := mustLoad(t, Options{Isolated: true, Defaults: pairs{retryForKey: "1s"}, Flags: pairs{
		"n": "8", blockSizeKey: "${n} MB", "alluxio.worker.block.heartbeat.interval.ms": "100", "varve.network.compression": "snappy",
		"alluxio.user.hostname": "h", "alluxio.worker.rpc.port": "1", "alluxio.security.login.username": "root",
		topTierPathKey: "/a", ramdiskSizeKey: "1GB", levelsKey: "1", "alluxio.worker.data.folder": "d",
		"alluxio.worker.network.password": "p", "s3a.secretKey": "s", "varve.master.lease.period": "1s",
	}})
	equal(t, c.ClusterDefaults(), pairs{
		blockSizeKey: "8MB", "alluxio.worker.block.heartbeat.interval": "100", "varve.network.compression": "SNAPPY",
	})
}

func TestWithClusterDefaults(t *testing.T) {
	local := mustLoad(t, Options{Isolated: true, Defaults: pairs{retryForKey: "1s"}, Flags: pairs{readTypeKey: "NO_CACHE"}})
	c, err := local.WithClusterDefaults(pairs{
		blockSizeKey: "8MB", readTypeKey: "CACHE", retryForKey: "1h",
		"varve.user.from.the.future": "x", "alluxio.security.login.username": "root", topTierPathKey: "/etc",
	})
	must(t, err)
	equal(t, lookup(t, c, blockSizeKey), Value{blockSizeKey, "8MB", "CLUSTER_DEFAULT"})
	for _, name := range []string{readTypeKey, retryForKey, "alluxio.security.login.username", topTierPathKey} {
		equal(t, lookup(t, c, name), lookup(t, local, name))
	}
	equal(t, valueOf(t, local, blockSizeKey), "64MB")

	c, err = c.WithClusterDefaults(pairs{minCopiesKey: "3", maxCopiesKey: "2"})
	must(t, err)
	equal(t, valueOf(t, c, blockSizeKey), "64MB")
	_, err = c.Client()
	wantError(t, err, "cluster default", "is less than")

	_, err = local.WithClusterDefaults(pairs{blockSizeKey: "1"})
	wantError(t, err, "cluster default", blockSizeKey)
}
