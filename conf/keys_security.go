package conf

const (
	noProof    = "Varve has no passwords or Kerberos for its clients; "
	useTLS     = "set " + tlsKey + "=true, so that certificates prove who is who"
	noKeystore = "Varve's TLS is on everywhere or nowhere, and reads PEM files; remove the key, " + useTLS + ", and run varve certs init"
)

var securityKeys = []key{
	define("alluxio.security.authentication.type", oneOf("SIMPLE", "NOSASL", "CUSTOM", "KERBEROS"), "SIMPLE", "Without TLS, SIMPLE believes the name that a client states. NOSASL also turns permission checks off.").
		refuse(AnyRole, equals("KERBEROS", "CUSTOM"), noProof+"use SIMPLE and "+useTLS),
	define(tlsKey, boolean, "false", "Turns on mutual TLS everywhere. A certificate's name is then its holder's identity."),
	define(tlsDirKey, path, "${alluxio.conf.dir}/certs", "The folder of ca.crt, daemon.pem and user-<name>.pem."),
	define(userCertificateKey, path, "", "The file with a client's certificate and key, if it is not user-<name>.pem in that folder."),
	define("alluxio.security.authorization.permission.enabled", boolean, "true", "Checks owners and modes."),
	define("alluxio.security.authorization.permission.umask", mode, "022", "The mode bits that new files and folders do not get.").clusterWide(),
	define("alluxio.security.authorization.permission.supergroup", text, "supergroup", "The group whose members pass every check."),
	define("alluxio.security.login.username", text, "", "The name that a client states; the process's user when unset."),
	define("alluxio.security.group.mapping.cache.timeout", wait, "1min", "How long the master remembers a user's groups.").msAlias(),
	define(actsForKey, phrase, "_HDFS_USER_", "The user that a client acts for. _HDFS_USER_ is the caller in Hadoop, and elsewhere nobody, as _NONE_ is."),
	define(impersonationPrefix+"<user>.users", listOf(phrase), "", "The users that a user may act for, or *."),
	define(impersonationPrefix+"<user>.groups", listOf(phrase), "", "The groups whose members a user may act for, or *."),
	define(auditKey, boolean, "false", "Logs every call of a client to master_audit.log in alluxio.logs.dir."),

	define("alluxio.security.kerberos.*", opaque, "", "Kerberos between clients and daemons.").
		refuse(AnyRole, unlessFalse, noProof+"remove the Kerberos keys and "+useTLS),
	define("alluxio.network.tls.*", opaque, "", "Keystores and protocols.").refuse(AnyRole, unlessFalse, noKeystore),
	define("alluxio.master.network.tls.*", opaque, "", "TLS on the master.").refuse(AnyRole, unlessFalse, noKeystore),
	define("alluxio.worker.network.tls.*", opaque, "", "TLS on the worker.").refuse(AnyRole, unlessFalse, noKeystore),
	define("alluxio.user.network.tls.*", opaque, "", "TLS in the client.").refuse(AnyRole, unlessFalse, noKeystore),
	define("alluxio.security.authorization.plugins.enabled", boolean, "false", "Leaves access decisions to a plug-in.").
		refuse(MasterRole, equals("true"), "Varve runs no authorization plug-ins; remove the key, and express the rules as owners and modes"),

	define("alluxio.security.authentication.custom.provider.class", class, "", "What checks passwords.").idle("Varve has no CUSTOM authentication"),
	define("alluxio.security.group.mapping.class", class, "", "Where a user's groups come from.").idle("Varve asks the master's operating system for groups", "ShellBasedUnixGroupsMapping"),
	define("alluxio.master.skip.root.acl.check", boolean, "false", "Skips the check of the root's owner.").idle(notYet, "false"),
	define("alluxio.master.audit.logging.queue.capacity", integer, "", "How many lines wait for the audit log.").idle("a call writes its own line before it is answered"),
}
