package conf

const (
	masterAddressesKey  = "alluxio.master.rpc.addresses"
	journalAddressesKey = "alluxio.master.embedded.journal.addresses"
)

var folderKeys = []key{
	define("alluxio.home", basePath, "the parent of the executable's folder if it holds conf/, else ~/.varve", "The installation folder.").compute(),
	define(confDirKey, basePath, "${alluxio.home}/conf", "The first folder searched for the site file. Cannot be set in that file."),
	define(siteDirsKey, listOf(basePath), "the conf dir, ~/.alluxio and /etc/alluxio", "All folders searched for the site file. Cannot be set in that file.").compute(),
	define("alluxio.work.dir", basePath, "${alluxio.home}", "Where the daemons keep their files, and where other relative paths start."),
	define("alluxio.logs.dir", path, "${alluxio.work.dir}/logs", "Where daemons in the background write their logs."),
	define("varve.log.level", oneOf("DEBUG", "INFO", "WARN", "ERROR"), "INFO", "The least that a daemon logs, until varve logLevel changes it."),
	define("varve.log.size.max", positiveSize, "100MB", "The size at which a log is set aside and a new one begun, in whole MB."),
	define("varve.log.files.retained", count, "10", "How many old files of each log stay."),

	define("alluxio.user.logs.dir", path, "", "Where clients write logs.").idle("Varve's clients write no log files"),
	define("alluxio.tmp.dirs", listOf(path), "", "Scratch folders for uploads.").idle("Varve's drivers are built in"),
	define("alluxio.version", phrase, "", "Alluxio's version.").idle("the version is built into the program"),
}

var networkKeys = []key{
	define("alluxio.master.hostname", host, "localhost", "The name by which clients and workers reach the master. With several, each may set its own."),
	define("alluxio.master.rpc.port", port, "19998", "The master's port.").alias("alluxio.master.port"),
	define(masterAddressesKey, listOf(address), "", "Where clients and workers look for the masters, in place of the journal's hosts with the one port."),
	define("alluxio.master.nameservices.*", opaque, "", "For the Hadoop client: the ids of the masters that alluxio://ebj@<name> stands for."),
	define("alluxio.master.rpc.address.*", opaque, "", "For the Hadoop client: the host and port of <name>.<id>."),
	define("alluxio.master.bind.host", host, "loopback while the master's name is a loopback one, else 0.0.0.0", "The address on which the master listens.").compute(),
	define("alluxio.worker.hostname", host, "", "The name by which clients reach this worker."),
	define("alluxio.worker.rpc.port", port, "29999", "The worker's port, for calls and data.").alias("alluxio.worker.port"),
	define("alluxio.worker.bind.host", host, "loopback while the master's and the worker's names are loopback ones or unset, else 0.0.0.0", "The address on which the worker listens.").compute(),
	define("alluxio.user.hostname", host, "", "The name of the client's machine, by which it recognizes a local worker."),
	define("varve.network.connections.max", count, "10000", "The most connections that one daemon holds open."),
	define("varve.network.compression", oneOf("NONE", "SNAPPY"), "NONE", "How block data is compressed over TCP.").clusterWide(),
	define("alluxio.master.web.port", port, "19999", "The port of the master's pages and metrics."),
	define("alluxio.worker.web.port", port, "30000", "The port of the worker's pages and metrics."),
	define("alluxio.master.web.bind.host", host, "${alluxio.master.bind.host}", "The address on which the master serves them."),
	define("alluxio.worker.web.bind.host", host, "${alluxio.worker.bind.host}", "The address on which the worker serves them."),
	define("varve.master.web.user", text, "", "Without TLS, whose view of the files the pages give. Unset, they show what every user may see."),
	define("varve.web.pprof.enabled", boolean, "false", "Serves Go's profiles at /debug/pprof/, to whoever can reach the pages."),

	define("alluxio.worker.data.port", port, "", "The 1.x data port.").idle("a Varve worker serves data on alluxio.worker.rpc.port"),
	define("alluxio.worker.data.bind.host", host, "", "The 1.x data address.").idle("a Varve worker serves data on alluxio.worker.bind.host"),
	define("alluxio.master.web.*", opaque, "", "The master's web server.").idle(noWeb),
	define("alluxio.worker.web.*", opaque, "", "The worker's web server.").idle(noWeb),
	define("alluxio.web.*", opaque, "", "Both web servers.").idle(noWeb),
	define("alluxio.network.*", opaque, "", "Transport tuning.").idle(noJVM),
	define("alluxio.master.network.*", opaque, "", "Transport tuning.").idle(noJVM),
	define("alluxio.worker.network.*", opaque, "", "Transport tuning.").idle(noJVM),
	define("alluxio.user.network.*", opaque, "", "Transport tuning.").idle(noJVM),
	define("alluxio.master.rpc.executor.*", opaque, "", "The master's thread pool.").idle(noJVM),
	define("alluxio.worker.rpc.executor.*", opaque, "", "The worker's thread pool.").idle(noJVM),
	define("alluxio.locality.*", opaque, "", "Racks and other levels of locality.").idle(notYet),
}
