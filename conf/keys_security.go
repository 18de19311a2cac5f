package conf

const (
	noProof         = "Varve believes the user name that a client states; "
	noTLS           = "Varve does not encrypt its traffic; remove the key, and keep the cluster on a trusted network or in a tunnel"
	noImpersonation = "Varve has no impersonation; a client acts as the user that it names"
)

var securityKeys = []key{
	define("alluxio.security.authentication.type", oneOf("SIMPLE", "NOSASL", "CUSTOM", "KERBEROS"), "SIMPLE", "SIMPLE believes the name that a client states. NOSASL also turns permission checks off.").
		refuse(AnyRole, equals("KERBEROS", "CUSTOM"), noProof+"use SIMPLE, and let only trusted machines reach the ports"),
	define("alluxio.security.authorization.permission.enabled", boolean, "true", "Checks owners and modes."),
	define("alluxio.security.authorization.permission.umask", mode, "022", "The mode bits that new files and folders do not get.").clusterWide(),
	define("alluxio.security.authorization.permission.supergroup", text, "supergroup", "The group whose members pass every check."),
	define("alluxio.security.login.username", text, "", "The name that a client states; the process's user when unset."),
	define("alluxio.security.group.mapping.cache.timeout", wait, "1min", "How long the master remembers a user's groups.").msAlias(),

	define("alluxio.security.kerberos.*", opaque, "", "Kerberos between clients and daemons.").
		refuse(AnyRole, unlessFalse, noProof+"remove the Kerberos keys, and let only trusted machines reach the ports"),
	define("alluxio.network.tls.*", opaque, "", "TLS between clients and daemons.").refuse(AnyRole, unlessFalse, noTLS),
	define("alluxio.master.network.tls.*", opaque, "", "TLS on the master.").refuse(AnyRole, unlessFalse, noTLS),
	define("alluxio.worker.network.tls.*", opaque, "", "TLS on the worker.").refuse(AnyRole, unlessFalse, noTLS),
	define("alluxio.user.network.tls.*", opaque, "", "TLS in the client.").refuse(AnyRole, unlessFalse, noTLS),
	define("alluxio.security.authorization.plugins.enabled", boolean, "false", "Leaves access decisions to a plug-in.").
		refuse(MasterRole, equals("true"), "Varve runs no authorization plug-ins; remove the key, and express the rules as owners and modes"),

	define("alluxio.security.authentication.custom.provider.class", class, "", "What checks passwords.").idle("Varve has no CUSTOM authentication"),
	define("alluxio.security.group.mapping.class", class, "", "Where a user's groups come from.").idle("Varve asks the master's operating system for groups", "ShellBasedUnixGroupsMapping"),
	define("alluxio.security.login.impersonation.username", phrase, "", "The user that a client acts for.").idle(noImpersonation, "_NONE_"),
	define("alluxio.master.security.impersonation.<user>.users", listOf(phrase), "", "The users that a user may act for.").idle(noImpersonation),
	define("alluxio.master.security.impersonation.<user>.groups", listOf(phrase), "", "The groups that a user may act for.").idle(noImpersonation),
	define("alluxio.master.skip.root.acl.check", boolean, "false", "Skips the check of the root's owner.").idle(notYet, "false"),
	define("alluxio.master.audit.logging.enabled", boolean, "false", "Logs every access.").idle(notYet, "false"),
}
