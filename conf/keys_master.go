package conf

const (
	byRaft      = "Raft's own heartbeats serve for this"
	noZooKeeper = "Varve does not use ZooKeeper"
	ownJournal  = "Varve always keeps an embedded Raft journal in alluxio.master.journal.folder"
	ownStore    = "Varve always keeps its namespace on disk, with the journal"
)

var masterKeys = []key{
	define(journalKey, location, "${alluxio.work.dir}/journal", "The local folder of the journal and the namespace.").
		refuse(MasterRole, notLocal, "Varve keeps its journal on the master's own disk; name a local folder"),
	define("alluxio.master.journal.checkpoint.period.entries", count, "200000", "Changed files and directories between snapshots."),
	define(journalAddressesKey, listOf(address), "", "The host and journal port of every master. Clients and workers look for the masters on these hosts."),
	define(journalPortKey, port, "19200", "The port for the other masters. Needed only to tell apart masters on one host."),
	define("alluxio.master.embedded.journal.election.timeout.min", interval, "500ms", "The leader's silence after which the others begin to replace it."),
	define("alluxio.master.embedded.journal.transport.request.timeout.ms", interval, "5s", "The limit on a call between masters."),
	define("varve.master.fence.wait", wait, "10s", "How long a new leader leaves its predecessor's unfinished changes to an under-store alone, unless it can tell that the predecessor has stopped."),
	define(restoreKey, phrase, "", "A backup to start an empty journal from: a path, or a URI that the root's options can read."),
	define(backupDirKey, phrase, "", "Where backups go: a path in the root's bucket or file system, or a URI. Unset: /alluxio_backups, or with a local root ${alluxio.work.dir}/backups."),
	define("alluxio.master.daily.backup.enabled", boolean, "false", "Has the leader write a backup every day."),
	define(backupTimeKey, matching("time of day", `^([01]?\d|2[0-3]):[0-5]\d$`, "is not a time of day (try 05:00)", withoutBlanks), "05:00", "When the daily backup runs, in UTC."),
	define("alluxio.master.daily.backup.files.retained", count, "3", "How many daily backups stay."),
	define("varve.master.metastore.cache.size", positiveSize, "128MB", "Memory for caching the namespace."),
	define(rootUFSKey, location, "${alluxio.work.dir}/underFSStorage", "The under-store at /: a local path, or a URI with hdfs, s3, s3a or file.").alias("alluxio.underfs.address"),
	define("alluxio.master.mount.table.root.readonly", boolean, "false", "Forbids changes to the root under-store."),
	define(rootOptionPrefix+"*", opaque, "", "An under-store's key, for the root alone."),
	define("varve.master.ufs.absent.ttl", wait, "3s", "How long the master remembers that a path is not in the under-store. 0 never remembers."),
	define("alluxio.master.worker.connect.wait.time", wait, "5s", "The length of safe mode, in which a restarted master waits for its workers."),
	define("alluxio.master.worker.timeout", interval, "5min", "The silence after which a worker is lost.").msAlias(),
	define("varve.master.worker.restart.wait", wait, "30s", "How long readers and writers wait for the only copies of a worker that was stopped."),
	define("varve.master.lease.period", interval, "1min", "The silence after which a writer loses its unfinished file."),
	define("varve.master.grant.lifetime", interval, "10min", "How long workers honour the master's permission to read or write a file."),
	define("alluxio.master.persistence.initial.interval", interval, "1s", "The wait before a failed persist is first retried.").msAlias(),
	define("alluxio.master.persistence.max.interval", interval, "1min", "The longest wait between retries of a persist.").msAlias(),
	define("alluxio.master.persistence.blacklist", listOf(phrase), "", "An ASYNC_THROUGH file waits while its path has one of these in it."),
	define("alluxio.master.ttl.checker.interval", interval, "1h", "How often the master looks for paths whose TTL is over.").msAlias(),
	define("alluxio.master.replication.check.interval", interval, "1min", "The longest wait between tries to mend a file's copies. The first try waits for nothing."),
	define(globalLevelsKey, integerIn(1, 100), "3", "The number of tier aliases in the cluster."),
	define("alluxio.master.tieredstore.global.level0.alias", label, "MEM", "The cluster's first tier alias."),
	define("alluxio.master.tieredstore.global.level1.alias", label, "SSD", "The cluster's second tier alias."),
	define("alluxio.master.tieredstore.global.level2.alias", label, "HDD", "The cluster's third tier alias."),
	define("alluxio.master.tieredstore.global.level<N>.alias", label, "", "A further tier alias."),
	define(globalMediaKey, listOf(label), "MEM,SSD,HDD", "The media that a tier folder may name, besides the tier aliases."),

	define("alluxio.zookeeper.enabled", boolean, "false", "Elects the master through ZooKeeper.").
		refuse(AnyRole, equals("true"), noZooKeeper+": the masters elect one themselves. Remove the ZooKeeper keys, list the masters in "+
			journalAddressesKey+" (m1:19200,m2:19200,m3:19200), and give each its own alluxio.master.hostname"),
	define("alluxio.zookeeper.address", phrase, "", "The ZooKeeper servers.").idle(noZooKeeper),
	define("alluxio.zookeeper.*", opaque, "", "ZooKeeper's paths and timeouts.").idle(noZooKeeper),
	define("alluxio.master.journal.type", oneOf("EMBEDDED", "UFS", "NOOP"), "EMBEDDED", "The kind of journal.").idle(ownJournal, "EMBEDDED"),
	define("alluxio.master.embedded.journal.election.timeout.max", interval, "", "The longest wait before an election.").idle("that wait is at most three times the shortest"),
	define("alluxio.master.embedded.journal.write.timeout", interval, "30s", "The limit on a journal write.").idle(selfTuned),
	define("alluxio.master.embedded.journal.raft.client.request.timeout", interval, "60s", "The limit on a Raft request.").idle(selfTuned),
	define("alluxio.master.embedded.journal.*", opaque, "", "Other Raft tuning.").idle("Varve tunes Raft itself; the masters are listed in " + journalAddressesKey),
	define("alluxio.master.standby.heartbeat.interval", interval, "2min", "The period of a standby's heartbeat.").alias("alluxio.master.master.heartbeat.interval").idle(byRaft),
	define("alluxio.master.heartbeat.timeout", interval, "10min", "The silence after which a standby is lost.").idle(byRaft),
	define("alluxio.master.journal.flush.batch.time", wait, "100ms", "How long entries gather before a flush.").msAlias().idle(selfTuned),
	define("alluxio.master.journal.flush.timeout", interval, "5min", "The limit on a flush.").msAlias().idle(selfTuned),
	define("alluxio.master.journal.log.size.bytes.max", positiveSize, "10MB", "The size of a journal segment.").idle(selfTuned),
	define("alluxio.master.journal.gc.*", opaque, "", "The removal of old segments.").idle(selfTuned),
	define("alluxio.master.backup.*", opaque, "", "Backups by standbys, and their locks.").idle("the leader writes a backup without pausing anything"),
	define("alluxio.master.metastore", oneOf("ROCKS", "HEAP"), "ROCKS", "Where the namespace lives.").idle(ownStore, "ROCKS"),
	define("alluxio.master.metastore.dir", path, "", "The namespace's folder.").idle(ownStore),
	define("alluxio.master.metastore.*", opaque, "", "Tuning of RocksDB and its caches.").idle("Varve's one setting for this is varve.master.metastore.cache.size"),
	define("alluxio.master.mount.table.root.shared", boolean, "true", "Opens the root mount to all users.").idle("only a bucket at the root can be shared, with " + sharedRootKey),
	define("alluxio.master.persistence.scheduler.interval", interval, "1s", "The period at which persists start.").msAlias().idle(selfTuned),
	define("alluxio.master.persistence.checker.interval", interval, "1s", "The period at which persists are checked.").msAlias().idle(selfTuned),
	define("alluxio.master.persistence.max.total.wait.time", duration, "", "When a persist is given up.").msAlias().idle("Varve retries a persist until it succeeds"),
	define("alluxio.master.unsafe.direct.persist.object.enabled", boolean, "false", "Persists objects under their final key.").idle("Varve always stages an object, so that a file that was renamed or deleted meanwhile never shows", "false"),
	define("alluxio.master.lost.worker.detection.interval", interval, "10s", "The period of the search for lost workers.").alias("alluxio.master.worker.heartbeat.interval").idle(selfTuned),
	define("alluxio.master.lost.worker.file.detection.interval", interval, "5min", "The period of the search for lost files.").idle(selfTuned),
	define("alluxio.master.update.check.enabled", boolean, "false", "Looks for new releases.").idle("Varve never looks for updates", "false"),
	define("alluxio.master.metrics.*", opaque, "", "The master's metrics.").idle(scraped),
}
