package conf

var workerKeys = []key{
	define(ramdiskSizeKey, quota, "a quarter of RAM (or of the cgroup's limit), but at most half of /dev/shm", "The quota of the top tier, unless that tier sets its own.").
		alias("alluxio.worker.memory.size").compute().local(),
	define(levelsKey, integerIn(1, 100), "1", "The number of tiers on this worker.").local(),
	define("alluxio.worker.tieredstore.level0.alias", label, "MEM", "The top tier's name, one of the cluster's tier aliases.").local(),
	define(topTierPathKey, listOf(path), "a private folder in /dev/shm (else in the temp dir), named after the user and the work dir", "The top tier's folders.").compute(),
	define("alluxio.worker.tieredstore.level0.dirs.quota", listOf(quota), "${alluxio.worker.ramdisk.size}", "The quota of each folder. The last one repeats.").local(),
	define("alluxio.worker.tieredstore.level0.dirs.mediumtype", listOf(label), "${alluxio.worker.tieredstore.level0.alias}", "The medium of each folder. The last one repeats.").local(),
	define("alluxio.worker.tieredstore.level<N>.alias", label, "", "A lower tier's name, different from those above it.").local(),
	define("alluxio.worker.tieredstore.level<N>.dirs.path", listOf(path), "", "A lower tier's folders."),
	define("alluxio.worker.tieredstore.level<N>.dirs.quota", listOf(quota), "", "The quota of each folder. The last one repeats.").local(),
	define("alluxio.worker.tieredstore.level<N>.dirs.mediumtype", listOf(label), "", "The medium of each folder; the tier's alias when unset. The last one repeats.").local(),
	define("alluxio.worker.data.folder", subfolder, "varveworker", "The folder for blocks inside each tier folder."),
	define("alluxio.worker.data.server.domain.socket.address", path, "", "The Unix socket for short circuit. When unset, the worker picks one."),
	define("alluxio.worker.data.server.domain.socket.as.uuid", boolean, "false", "Takes the socket address for a folder, and gives the socket a unique name in it.").local(),
	define("alluxio.worker.block.heartbeat.interval", interval, "1s", "The period of a worker's reports to the master.").msAlias(),
	define("varve.worker.evict.unpersisted", boolean, "false", "Lets eviction drop the only copy of data, which loses the file."),
	define("varve.worker.persist.wait", wait, "10s", "How long an ASYNC_THROUGH writer waits for room before it writes through. May be 0."),
	define("varve.worker.stop.wait", wait, "30s", "How long a stopping worker waits for its writers and its persists. May be 0."),
	define("varve.worker.scrub.interval", interval, "6h", "The period at which stored blocks are compared with their checksums."),
	define("varve.worker.scrub.rate", positiveSize, "32MB", "The bytes that the scrubber reads in a second."),

	define("alluxio.worker.data.folder.permissions", phrase, "", "The mode of block folders.").idle("Varve's block folders stay private, because short circuit passes descriptors"),
	define("alluxio.worker.data.folder.tmp", subfolder, "", "The folder for unfinished blocks.").idle(selfTuned),
	define("alluxio.worker.tieredstore.block.locks", count, "", "The number of block locks.").idle(selfTuned),
	define("alluxio.worker.block.heartbeat.timeout", duration, "", "The limit on one heartbeat.").msAlias().idle(selfTuned),
	define("alluxio.worker.master.connect.retry.timeout", duration, "", "How long a worker looks for its master.").idle(selfTuned),
	define("alluxio.worker.session.timeout", interval, "1min", "The silence after which a client's locks go.").msAlias().idle(selfTuned),
}
