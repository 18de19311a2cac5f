package conf

var serviceKeys = []key{
	define("alluxio.job.master.rpc.port", port, "", "The job master's port.").idle(noJobService),
	define("alluxio.job.master.web.port", port, "", "The job master's web port.").idle(noJobService),
	define("alluxio.job.master.embedded.journal.port", port, "", "The job master's journal port.").idle(noJobService),
	define("alluxio.job.worker.rpc.port", port, "", "The job worker's port.").idle(noJobService),
	define("alluxio.job.worker.data.port", port, "", "The job worker's data port.").idle(noJobService),
	define("alluxio.job.worker.web.port", port, "", "The job worker's web port.").idle(noJobService),
	define("alluxio.job.*", opaque, "", "The job service.").idle(noJobService),
	define("alluxio.proxy.web.port", port, "", "The proxy's port.").idle(noProxy),
	define("alluxio.proxy.*", opaque, "", "The REST and S3 proxy.").idle(noProxy),
	define("alluxio.fuse.*", opaque, "", "The FUSE mount.").idle("Varve has no FUSE mount yet"),
	define("alluxio.logserver.*", opaque, "", "The log server.").idle("Varve has no log server"),
	define("alluxio.metrics.*", opaque, "", "Metrics sinks.").idle(scraped),
	define("alluxio.table.*", opaque, "", "The table catalog.").idle("Varve has no table catalog"),
	define("alluxio.policy.*", opaque, "", "Policies that move data between stores.").idle("Varve has no data movement policies"),
	define("alluxio.keyvalue.*", opaque, "", "The 1.x key-value store.").idle("Varve has no key-value store", "false"),
	define("alluxio.user.lineage.*", opaque, "", "The 1.x lineage service.").idle("Varve does not recompute lost files", "false"),
}
