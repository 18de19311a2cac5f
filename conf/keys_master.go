package conf

const (
	noBackup    = "Varve makes and restores no journal backups yet"
	noZooKeeper = "Varve does not use ZooKeeper"
	ownJournal  = "Varve always keeps an embedded Raft journal in alluxio.master.journal.folder"
	ownStore    = "Varve always keeps its namespace on disk, with the journal"
)

var masterKeys = []key{
	define(journalKey, location, "${alluxio.work.dir}/journal", "The local folder of the journal and the namespace.").
		refuse(MasterRole, notLocal, "Varve keeps its journal on the master's own disk; name a local folder"),
	define("alluxio.master.journal.checkpoint.period.entries", count, "200000", "Journal entries between snapshots."),
	define(journalAddressesKey, listOf(address), "", "The journal's one member. Its host is where clients look for the master.").
		refuse(MasterRole, several, oneMaster+", so no other would take over; remove the key and set alluxio.master.hostname"),
	define("varve.master.metastore.cache.size", positiveSize, "128MB", "Memory for caching the namespace."),
	define(rootUFSKey, location, "${alluxio.work.dir}/underFSStorage", "The under-store at /: a local path, or a URI with hdfs, s3, s3a or file.").alias("alluxio.underfs.address"),
	define("alluxio.master.mount.table.root.readonly", boolean, "false", "Forbids changes to the root under-store."),
	define(rootOptionPrefix+"*", opaque, "", "An under-store's key, for the root alone."),
	define("varve.master.ufs.absent.ttl", wait, "3s", "How long the master remembers that a path is not in the under-store. 0 never remembers."),
	define("alluxio.master.worker.connect.wait.time", wait, "5s", "The length of safe mode, in which a restarted master waits for its workers."),
	define("alluxio.master.worker.timeout", interval, "5min", "The silence after which a worker is lost.").msAlias(),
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
		refuse(AnyRole, equals("true"), noZooKeeper+", so no standby would take over; remove the key and set alluxio.master.hostname"),
	define("alluxio.master.journal.init.from.backup", phrase, "", "A backup to start from.").
		refuse(MasterRole, anyValue, noBackup+"; remove the key, and the files in the root under-store appear without an import"),
	define("alluxio.master.daily.backup.enabled", boolean, "false", "Backs the journal up every day.").
		refuse(MasterRole, equals("true"), noBackup+"; remove the key, and copy the journal folder while the master is stopped"),

	define("alluxio.zookeeper.address", phrase, "", "The ZooKeeper servers.").idle(noZooKeeper),
	define("alluxio.zookeeper.*", opaque, "", "ZooKeeper's paths and timeouts.").idle(noZooKeeper),
	define("alluxio.master.journal.type", oneOf("EMBEDDED", "UFS", "NOOP"), "EMBEDDED", "The kind of journal.").idle(ownJournal, "EMBEDDED"),
	define("alluxio.master.embedded.journal.port", port, "19200", "The port for other masters.").idle(oneMaster),
	define("alluxio.master.embedded.journal.election.timeout.min", interval, "10s", "The shortest wait before an election.").idle(oneMaster),
	define("alluxio.master.embedded.journal.election.timeout.max", interval, "20s", "The longest wait before an election.").idle(oneMaster),
	define("alluxio.master.embedded.journal.write.timeout", interval, "30s", "The limit on a journal write.").idle(selfTuned),
	define("alluxio.master.embedded.journal.transport.request.timeout.ms", interval, "5s", "The limit on a call between masters.").idle(oneMaster),
	define("alluxio.master.embedded.journal.raft.client.request.timeout", interval, "60s", "The limit on a Raft request.").idle(oneMaster),
	define("alluxio.master.embedded.journal.*", opaque, "", "Other Raft tuning.").idle(oneMaster),
	define("alluxio.master.standby.heartbeat.interval", interval, "2min", "The period of a standby's heartbeat.").alias("alluxio.master.master.heartbeat.interval").idle(oneMaster),
	define("alluxio.master.heartbeat.timeout", interval, "10min", "The silence after which a standby is lost.").idle(oneMaster),
	define("alluxio.master.journal.flush.batch.time", wait, "100ms", "How long entries gather before a flush.").msAlias().idle(selfTuned),
	define("alluxio.master.journal.flush.timeout", interval, "5min", "The limit on a flush.").msAlias().idle(selfTuned),
	define("alluxio.master.journal.log.size.bytes.max", positiveSize, "10MB", "The size of a journal segment.").idle(selfTuned),
	define("alluxio.master.journal.gc.*", opaque, "", "The removal of old segments.").idle(selfTuned),
	define("alluxio.master.backup.directory", phrase, "", "Where backups go.").idle(noBackup),
	define("alluxio.master.daily.backup.time", matching("time of day", `^([01]?\d|2[0-3]):[0-5]\d$`, "is not a time of day (try 05:00)", withoutBlanks), "05:00", "When the daily backup runs.").idle(noBackup),
	define("alluxio.master.daily.backup.files.retained", integer, "3", "How many daily backups stay.").idle(noBackup),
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
	define("alluxio.master.metrics.*", opaque, "", "The master's metrics.").idle(notYet),
}
