package conf

import (
	"math"
	"strings"
)

const (
	s3Prefix      = "alluxio.underfs.s3."
	hdfsFilesKey  = "alluxio.underfs.hdfs.configuration"
	mountKerberos = "alluxio.security.underfs.hdfs.kerberos.client."
	ownHDFSClient = "Varve has one HDFS client, for Hadoop 2 and 3"
)

var underStoreKeys = []key{
	define("s3a.accessKeyId", secret, "", "The S3 access key. Without it and the secret, the standard AWS credential chain is used.").alias("aws.accessKeyId").of(s3Store),
	define("s3a.secretKey", secret, "", "The S3 secret key.").alias("aws.secretKey").of(s3Store),
	defineS3("endpoint", endpoint, "", "The S3 server, such as https://ceph.example.com:7480. When unset, AWS."),
	defineS3("endpoint.region", region, "", "The region of that server. When unset, it is taken from the host name, or from the server's answer."),
	defineS3("region", region, "", "The region, if the one above is unset."),
	defineS3("disable.dns.buckets", boolean, "false", "Puts the bucket in the path, not in the host name."),
	defineS3("secure.http.enabled", boolean, "false", "Uses HTTPS for an endpoint without a scheme. AWS always gets HTTPS."),
	defineS3("proxy.host", host, "", "The HTTP proxy's host. When unset, the environment's proxy is used."),
	defineS3("proxy.port", port, "80", "The HTTP proxy's port."),
	defineS3("directory.suffix", matching("suffix", `^(/|[^/]+)$`, "is neither / nor free of slashes", strings.Clone), "/", "What follows a folder's name in the key of its marker."),
	defineS3("default.mode", mode, "0700", "The mode of what is found in a bucket."),
	defineS3("list.objects.v1", boolean, "false", "Lists with the older call."),
	defineS3("bulk.delete.enabled", boolean, "true", "Deletes many objects in one call."),
	defineS3("server.side.encryption.enabled", boolean, "false", "Has the server encrypt new objects, with its own keys."),
	defineS3("streaming.upload.partition.size", sizeIn(5*mib, gib), "8MB", "The size of an uploaded part, from 5MB to 1GB. It doubles every 1,000 parts."),
	define("varve.underfs.s3.copy.part.size", sizeIn(5*mib, 5*gib), "256MB", "Larger objects are copied in parts of this size, from 5MB to 5GB.").of(s3Store),
	defineS3("upload.threads.max", count, "20", "Parts that a worker sends to one mount at a time."),
	defineS3("threads.max", count, "40", "Copies, or single deletes, that the master asks of one mount at a time."),
	defineS3("request.timeout", interval, "1min", "How long the answer to a request may take to begin, with all retries. Uploads and copies have no such limit.").msAlias(),
	defineS3("socket.timeout", interval, "50s", "How long a connection may be silent.").msAlias(),
	define("alluxio.underfs.listing.length", integerIn(1, math.MaxInt32), "1000", "Entries asked for in one page of a bucket's listing.").of(s3Store),
	define("alluxio.underfs.object.store.breadcrumbs.enabled", boolean, "true", "Gives a marker to a folder that would vanish when Varve takes its last entry away.").of(s3Store),
	define(sharedRootKey, boolean, "false", "Makes a bucket at the root a shared mount.").of(s3Store),

	define(hdfsFilesKey, phrase, "", "Hadoop's files, separated by colons. When unset, core-site.xml and hdfs-site.xml of $HADOOP_CONF_DIR and then of the conf dir.").of(hdfsStore),
	define("varve.underfs.hdfs.user", phrase, "", "The user to be without Kerberos. When unset, $HADOOP_USER_NAME or the daemon's own.").of(hdfsStore),
	define("varve.underfs.hdfs.timeout", interval, "30s", "How long a namenode or datanode may take to answer, and the search for an active namenode.").of(hdfsStore),
	define("varve.underfs.hdfs.krb5.conf", path, "", "Kerberos's configuration. When unset, $KRB5_CONFIG or /etc/krb5.conf.").of(hdfsStore),
	define("alluxio.master.principal", phrase, "", "The master's principal for HDFS. _HOST stands for the machine's name.").of(hdfsStore).local(),
	define("alluxio.master.keytab.file", path, "", "Its keytab.").of(hdfsStore).local(),
	define("alluxio.worker.principal", phrase, "", "A worker's principal for HDFS.").of(hdfsStore).local(),
	define("alluxio.worker.keytab.file", path, "", "Its keytab.").of(hdfsStore).local(),
	define(mountKerberos+"principal", phrase, "", "One principal for master and workers, in place of those.").of(hdfsStore),
	define(mountKerberos+"keytab.file", path, "", "Its keytab.").of(hdfsStore),

	defineS3("inherit.acl", boolean, "false", "Takes owners and modes from the bucket's ACL.").alias("alluxio.underfs.s3a.inherit_acl").
		idle("what is found in a bucket belongs to whoever mounted it, with the mode "+s3Prefix+"default.mode", "false"),
	defineS3("streaming.upload.enabled", boolean, "true", "Uploads while a file is written.").idle("Varve always uploads while it writes", "true"),
	defineS3("signer.algorithm", phrase, "", "How requests are signed.").idle("Varve signs with version 4", "AWSS3V4SignerType"),
	define("alluxio.underfs.persistence.async.temp.dir", phrase, "", "Where a persist writes first.").idle(selfTuned),
	define("alluxio.underfs.hdfs.impl", class, "", "Hadoop's client class.").idle(ownHDFSClient, "DistributedFileSystem"),
	define("alluxio.underfs.hdfs.prefixes", listOf(phrase), "", "The schemes that mean HDFS.").idle("Varve takes only hdfs:// for HDFS", "hdfs://"),
	define("alluxio.underfs.hdfs.remote", boolean, "true", "Says that HDFS runs on other machines.").idle("Varve does not look where HDFS keeps its blocks", "true"),
	define("alluxio.underfs.version", phrase, "", "Hadoop's version.").idle(ownHDFSClient),
	define("alluxio.security.underfs.*", opaque, "", "Other ways of logging in to an under-store.").idle(notYet),
	define("alluxio.underfs.*", opaque, "", "Other under-store options.").idle("Varve's drivers for HDFS, S3 and local folders have no such option"),
	define("fs.*", opaque, "", "Options and credentials of other object stores.").idle("Varve's drivers for HDFS, S3 and local folders have no such option"),
}

// defineS3 adds the name from the time when s3 and s3a were two drivers.
func defineS3(suffix string, kind kind, def, doc string) key {
	return define(s3Prefix+suffix, kind, def, doc).alias("alluxio.underfs.s3a." + suffix).of(s3Store)
}
