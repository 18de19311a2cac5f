package conf

var underStoreKeys = []key{
	define("s3a.accessKeyId", secret, "", "The S3 access key.").alias("aws.accessKeyId").idle(noDriver),
	define("s3a.secretKey", secret, "", "The S3 secret.").alias("aws.secretKey").idle(noDriver),
	defineS3("endpoint", phrase, "", "The S3 server.").idle(noDriver),
	defineS3("endpoint.region", phrase, "", "The region of that server.").idle(noDriver),
	defineS3("region", phrase, "", "The region, when no server is named.").idle(noDriver),
	defineS3("disable.dns.buckets", boolean, "false", "Puts the bucket in the path, not in the host name.").idle(noDriver),
	defineS3("directory.suffix", phrase, "/", "What ends the key of a folder's marker.").idle(noDriver),
	defineS3("secure.http.enabled", boolean, "false", "Uses HTTPS for a server without a scheme.").idle(noDriver),
	defineS3("inherit.acl", boolean, "true", "Takes modes from the bucket's ACL.").alias("alluxio.underfs.s3a.inherit_acl").idle(noDriver),
	defineS3("default.mode", mode, "0700", "The mode of objects otherwise.").idle(noDriver),
	defineS3("list.objects.v1", boolean, "false", "Lists with the older call.").idle(noDriver),
	defineS3("bulk.delete.enabled", boolean, "true", "Deletes many objects in one call.").idle(noDriver),
	defineS3("server.side.encryption.enabled", boolean, "false", "Has the server encrypt objects.").idle(noDriver),
	defineS3("streaming.upload.enabled", boolean, "false", "Uploads while a file is written.").idle(noDriver),
	defineS3("streaming.upload.partition.size", positiveSize, "64MB", "The size of an uploaded part.").idle(noDriver),
	defineS3("request.timeout", duration, "1min", "The limit on one request.").msAlias().idle(noDriver),
	defineS3("socket.timeout", duration, "50s", "The limit on a silent connection.").msAlias().idle(noDriver),
	defineS3("signer.algorithm", phrase, "", "How requests are signed.").idle(noDriver),
	defineS3("threads.max", count, "40", "Requests at one time.").idle(noDriver),
	defineS3("upload.threads.max", count, "20", "Uploads at one time.").idle(noDriver),
	defineS3("proxy.host", host, "", "The HTTP proxy's host.").idle(noDriver),
	defineS3("proxy.port", port, "", "The HTTP proxy's port.").idle(noDriver),
	define("alluxio.underfs.listing.length", count, "1000", "Entries in one page of a listing.").idle(noDriver),
	define("alluxio.underfs.object.store.breadcrumbs.enabled", boolean, "true", "Makes markers for implied folders.").idle(noDriver),
	define("alluxio.underfs.object.store.mount.shared.publicly", boolean, "false", "Opens an object store to all users.").idle(noDriver),
	define("alluxio.underfs.persistence.async.temp.dir", phrase, "", "Where a persist writes first.").idle(selfTuned),
	define("alluxio.underfs.hdfs.configuration", phrase, "${alluxio.conf.dir}/core-site.xml:${alluxio.conf.dir}/hdfs-site.xml", "Hadoop's files, separated by colons.").idle(noDriver),
	define("alluxio.underfs.hdfs.impl", class, "", "Hadoop's client class.").idle(noDriver),
	define("alluxio.underfs.hdfs.prefixes", listOf(phrase), "", "The schemes that mean HDFS.").idle(noDriver),
	define("alluxio.underfs.hdfs.remote", boolean, "true", "Says that HDFS runs on other machines.").idle(noDriver),
	define("alluxio.underfs.version", phrase, "", "Hadoop's version.").idle(noDriver),
	define("alluxio.master.keytab.file", path, "", "The master's keytab for HDFS.").idle(noDriver),
	define("alluxio.master.principal", phrase, "", "The master's principal for HDFS.").idle(noDriver),
	define("alluxio.worker.keytab.file", path, "", "The worker's keytab for HDFS.").idle(noDriver),
	define("alluxio.worker.principal", phrase, "", "The worker's principal for HDFS.").idle(noDriver),
	define("alluxio.security.underfs.*", opaque, "", "Logging in to an under-store.").idle(noDriver),
	define("alluxio.underfs.*", opaque, "", "Other under-store options.").idle(noDriver),
	define("fs.*", opaque, "", "Options and credentials of other object stores.").idle(noDriver),
}

// defineS3 adds the name from the time when s3 and s3a were two drivers.
func defineS3(suffix string, kind kind, def, doc string) key {
	return define("alluxio.underfs.s3."+suffix, kind, def, doc).alias("alluxio.underfs.s3a." + suffix)
}
